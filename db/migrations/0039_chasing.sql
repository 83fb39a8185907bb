-- Slips that travel with bills and letters, letters that know their debts, and the debts of an arrangement.

ALTER TABLE slip_agents ADD COLUMN printed_by_agent boolean NOT NULL DEFAULT false;
CREATE INDEX ON slip_payments (contract_id);

-- Each issue of a slip goes out once: in a print run, or else with a letter or from the agent.
CREATE TABLE slips_sent (
    invoice_id bigint NOT NULL,
    reissued int NOT NULL,
    print_job_id bigint,
    PRIMARY KEY (invoice_id, reissued)
);
CREATE INDEX ON slips_sent (print_job_id) WHERE print_job_id IS NOT NULL;

-- A notice that asks for payment is withdrawn if less than `debt_yen` of its invoices is left to chase.
ALTER TABLE notices ADD COLUMN debt_ids bigint[], ADD COLUMN debt_yen bigint,
    ADD COLUMN with_slips boolean NOT NULL DEFAULT false;
UPDATE notices t SET debt_ids = ARRAY[i.id], debt_yen = 1 FROM invoices i
WHERE t.kind = 'REMINDER' AND t.state IN ('TO_MAIL', 'TO_PRINT') AND i.contract_id = t.contract_id
    AND t.figures ->> 'invoice' = i.prefix || '-' || lpad(i.serial::text, 8, '0');
CREATE INDEX ON notices USING gin (debt_ids) WITH (fastupdate = off)
    WHERE debt_ids IS NOT NULL AND (state = 'TO_MAIL' OR state = 'TO_PRINT');

-- A step whose letter never went out is taken again.
ALTER TABLE steps_taken ADD COLUMN withdrawn boolean NOT NULL DEFAULT false, ADD COLUMN task_id bigint,
    DROP CONSTRAINT steps_taken_customer_id_retailer_taken_on_key;
CREATE INDEX ON steps_taken (customer_id);
CREATE UNIQUE INDEX one_step_a_day ON steps_taken (customer_id, retailer, taken_on) WHERE NOT withdrawn;

-- The places of the invoices that were overdue when it was made. A reissue keeps its place.
ALTER TABLE arrangements ADD COLUMN places bigint[] NOT NULL DEFAULT '{}';
CREATE INDEX ON arrangements USING gin (places) WITH (fastupdate = off);
