-- Moving house, and the notice that a bill is heading past a sum.

ALTER TABLE supply_applications
    ADD COLUMN moved_from_id bigint REFERENCES contracts,
    ADD COLUMN moves_post boolean NOT NULL DEFAULT false;

CREATE TABLE bill_alerts (
    contract_id bigint PRIMARY KEY REFERENCES contracts,
    customer_id bigint NOT NULL REFERENCES customers, -- who chose it; a successor does not inherit it
    amount bigint NOT NULL CHECK (amount > 0),
    told_for date -- the start of the last period that a notice was sent for
);
CREATE INDEX ON bill_alerts (customer_id);
CALL make_audited('bill_alerts', '', 'contract_id');
