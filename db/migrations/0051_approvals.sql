-- Requests that wait for a second person's approval.

CREATE TABLE approval_requests (
    id bigserial PRIMARY KEY,
    action text NOT NULL, -- the command's name
    input json, -- kept only while it waits
    matter text NOT NULL,
    amount bigint,
    contract_id bigint REFERENCES contracts, -- null unless it concerns exactly one
    contract_count int NOT NULL,
    shares json NOT NULL,
    transfer_ids bigint[] NOT NULL,
    particulars json NOT NULL,
    fingerprint text NOT NULL,
    earlier_amount bigint NOT NULL,
    reason text,
    asked_by text NOT NULL,
    asker text NOT NULL, -- the member of staff behind asked_by, or else its own id
    asked_on date NOT NULL,
    asked_at timestamptz NOT NULL,
    state text NOT NULL CHECK ((state = 'WAITING') = (input IS NOT NULL)),
    decided_by text,
    decided_at timestamptz,
    decision_reason text,
    result text
);
CREATE INDEX ON approval_requests (fingerprint) WHERE state = 'WAITING';
CREATE INDEX ON approval_requests (contract_id) WHERE contract_id IS NOT NULL;

-- What one person did within the limit, so that a sum cannot be split to stay under it.
CREATE TABLE unapproved_sums (
    contract_id bigint NOT NULL REFERENCES contracts,
    matter text NOT NULL,
    day date NOT NULL,
    amount bigint NOT NULL
);
CREATE INDEX ON unapproved_sums (contract_id, day);

ALTER TABLE tokens
    ADD maker_id bigint REFERENCES staff, -- who made it, themselves or through another token
    ADD approves boolean NOT NULL DEFAULT false;

WITH RECURSIVE made (token, maker) AS (
    SELECT subject, split_part(actor, ' (', 1) FROM audit WHERE action = 'create_token'),
traced (token, staff_id) AS (
    SELECT token, s.id FROM made JOIN staff s ON maker = 'stf_' || s.id
    UNION SELECT made.token, staff_id FROM made JOIN traced ON made.maker = traced.token)
UPDATE tokens SET maker_id = staff_id FROM traced WHERE token = 'tok_' || id;
