-- Money that agents hold, their payouts, and the names that an accounting system expects.

CREATE TABLE collection_agents (
    id bigserial PRIMARY KEY,
    name text NOT NULL CONSTRAINT one_collection_agent UNIQUE,
    retailer text, -- null for every retailer
    routes text[] NOT NULL, -- the receipts that go to it from now on
    since date NOT NULL
);
CALL make_audited('collection_agents', 'agt', 'NULL');

ALTER TABLE ledger ADD agent_id bigint; -- whose money it is, where one side is IN_TRANSIT
ALTER TABLE payments ADD agent_id bigint;
ALTER TABLE payouts ADD agent_id bigint;
CREATE INDEX ON ledger (agent_id, effective_on) INCLUDE (amount, debit, contract_id) WHERE agent_id IS NOT NULL;
CREATE INDEX agents_reversals ON payments (agent_id) WHERE agent_id IS NOT NULL AND reverses_id IS NOT NULL;

CREATE TABLE agent_payouts (
    id bigserial PRIMARY KEY,
    agent_id bigint NOT NULL REFERENCES collection_agents,
    paid_on date NOT NULL,
    through date NOT NULL, -- the last day of the receipts that it is for
    amount bigint NOT NULL,
    fee bigint NOT NULL,
    exempt_fee bigint NOT NULL,
    booked_before bigint NOT NULL, -- the part for receipts that were posted straight to the bank
    transfer_id bigint REFERENCES transfers,
    entered_on date NOT NULL,
    reversed_on date
);
CREATE UNIQUE INDEX ON agent_payouts (transfer_id) WHERE reversed_on IS NULL;
CREATE TRIGGER immutable BEFORE DELETE OR TRUNCATE ON agent_payouts
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER reversible BEFORE UPDATE ON agent_payouts FOR EACH ROW EXECUTE FUNCTION refuse_all_but_reversal();
CALL make_audited('agent_payouts', 'apo', 'NULL');

CREATE TABLE journal_accounts (
    account text,
    category text, -- empty for all of the account's postings
    title text,
    sub_account text,
    PRIMARY KEY (account, category)
);

CREATE TABLE tax_category_names (
    format text,
    category text,
    tax_rate integer, -- 0 for a category without tax
    name text NOT NULL,
    PRIMARY KEY (format, category, tax_rate)
);
