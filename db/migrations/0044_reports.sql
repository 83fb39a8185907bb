-- Unbilled revenue, and what the reports need in order not to read the whole history.

CREATE INDEX ON applications USING brin (posted_on) WITH (autosummarize = on);
CREATE INDEX ON payments USING brin (posted_on) WITH (autosummarize = on);

CREATE TABLE unbilled_estimates (
    id bigint PRIMARY KEY REFERENCES jobs,
    month date NOT NULL
);

-- Each batch of the job adds its own rows.
CREATE TABLE unbilled_sums (
    estimate_id bigint NOT NULL REFERENCES unbilled_estimates,
    plan text NOT NULL,
    source text NOT NULL,
    contracts integer NOT NULL,
    days integer NOT NULL,
    kwh numeric, -- null where the contracts have neither usage nor a bill
    yen bigint -- null where no bill of their own gives a price
);
CREATE INDEX ON unbilled_sums (estimate_id);
CALL make_immutable('unbilled_estimates', 'unbilled_sums');

CREATE TABLE accruals (
    id bigserial PRIMARY KEY,
    month date NOT NULL,
    estimate_id bigint NOT NULL REFERENCES unbilled_estimates,
    amount bigint NOT NULL CHECK (amount > 0),
    entered_on date NOT NULL,
    reversed_on date -- when a person undid it
);
CREATE UNIQUE INDEX one_accrual ON accruals (month) WHERE reversed_on IS NULL;
CREATE TRIGGER immutable BEFORE DELETE OR TRUNCATE ON accruals FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER reversible BEFORE UPDATE ON accruals FOR EACH ROW EXECUTE FUNCTION refuse_all_but_reversal();
