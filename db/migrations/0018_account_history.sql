-- The facts from which an account is worked out again, filled in from what release 0.1.0 recorded.

-- A row that raises or lowers an earlier deposit offset, write-off or waiver names that one.
ALTER TABLE payments ADD adjusts_id bigint REFERENCES payments;
ALTER TABLE waiting_charges ADD place bigint; -- of the invoice that it arose from
ALTER TABLE refund_batches ADD made_on date; -- null for a batch of 0.1.0

-- Interest on an invoice that payments up to this one paid off is raised only when staff ask for it.
ALTER TABLE system ADD last_legacy_payment_id bigint NOT NULL DEFAULT 0;
UPDATE system SET last_legacy_payment_id = (SELECT coalesce(max(id), 0) FROM payments);

-- These find the few accounts whose past can change.
CREATE INDEX unusual_payments ON payments (contract_id) WHERE kind <> 'PAYMENT' OR amount < 0;
CREATE INDEX credit_notes ON invoices (contract_id) WHERE cancels_id IS NOT NULL;

-- The invoices that a payment was meant for, where those are not simply the oldest.
CREATE TABLE earmarks (
    payment_id bigint REFERENCES payments,
    place bigint,
    amount bigint NOT NULL, -- how much was meant for this one
    paid_before bigint NOT NULL, -- what of it had been settled by then
    PRIMARY KEY (payment_id, place)
);
CALL make_immutable('earmarks');

INSERT INTO earmarks
SELECT DISTINCT ON (p.id, i.place) p.id, i.place, a.amount,
    (SELECT coalesce(sum(amount), 0) FROM applications WHERE invoice_id = i.id AND id < a.id)
FROM payments p JOIN contracts c ON c.id = p.contract_id
    JOIN applications a ON (a.payment_id, a.posted_on) = (p.id, p.posted_on) JOIN invoices i ON i.id = a.invoice_id
WHERE p.kind IN ('WRITE_OFF', 'WAIVER')
    OR (p.kind = 'DEPOSIT_OFFSET' AND p.paid_on < coalesce(c.closed_on, 'infinity'))
    OR (p.kind = 'PAYMENT' AND p.note ~ '^(口座振替|カード) bat_[0-9]+$')
ORDER BY p.id, i.place, a.id;

CREATE TABLE deposits (
    id bigserial PRIMARY KEY,
    contract_id bigint NOT NULL REFERENCES contracts,
    amount bigint NOT NULL CHECK (amount > 0),
    received_on date NOT NULL,
    entered_on date NOT NULL,
    source text NOT NULL, -- the ledger account that it came from
    payment_id bigint REFERENCES payments, -- the payment that it was taken out of
    new_money boolean NOT NULL DEFAULT false, -- staff said that it is not a transfer already in the books
    reversed_on date
);
CREATE INDEX ON deposits (contract_id);

INSERT INTO deposits (contract_id, amount, received_on, entered_on, source)
SELECT contract_id, amount, effective_on, posted_on, debit FROM ledger WHERE movement = 'DEPOSIT' ORDER BY id;

-- Refunds that were paid out. A released deposit goes out before any credit.
CREATE TABLE payouts (
    id bigserial PRIMARY KEY,
    contract_id bigint NOT NULL REFERENCES contracts,
    amount bigint NOT NULL CHECK (amount > 0),
    of_credit bigint NOT NULL CHECK (of_credit BETWEEN 0 AND amount), -- the rest was deposit
    paid_on date NOT NULL,
    entered_on date NOT NULL,
    reversed_on date
);
CREATE INDEX ON payouts (contract_id);

INSERT INTO payouts (contract_id, amount, of_credit, paid_on, entered_on)
SELECT contract_id, amount, credit_so_far - lag(credit_so_far, 1, 0::numeric) OVER own, effective_on, posted_on
FROM (
    SELECT *, greatest(0, max(beyond_deposits) OVER (PARTITION BY contract_id ORDER BY id)) AS credit_so_far
    FROM (
        SELECT *, sum(CASE movement WHEN 'REFUND' THEN amount ELSE -amount END)
            OVER (PARTITION BY contract_id ORDER BY id) AS beyond_deposits
        FROM ledger WHERE movement = 'DEPOSIT_RELEASE' OR (movement = 'REFUND' AND credit = 'BANK')) moved
    WHERE movement = 'REFUND') paid
WINDOW own AS (PARTITION BY contract_id ORDER BY id) ORDER BY id;

-- What became of a waiting charge: an invoice took it, or it was waived.
CREATE TABLE charge_outcomes (
    id bigserial PRIMARY KEY,
    contract_id bigint NOT NULL REFERENCES contracts,
    line json NOT NULL,
    bears_interest boolean NOT NULL,
    returns bigint[],
    place bigint, -- of the invoice that it arose from
    carrier bigint, -- the place of the invoice that took it; null if it was waived
    decided_on date NOT NULL,
    reversed_on date
);
CREATE INDEX ON charge_outcomes (contract_id);

-- In 0.1.0 only a line's label names the bill month or the number of the invoice that it arose from.
CREATE FUNCTION origin_of(line json, contract bigint) RETURNS bigint LANGUAGE sql STABLE
RETURN (SELECT min(place) FROM invoices
    WHERE contract_id = contract AND line ->> 0 IN ('LATE_INTEREST', 'ADJUSTMENT') AND kind <> 'CREDIT_NOTE'
        AND substring(line ->> 1 FROM '（([^（]*)）$')
            IN (to_char(bill_month, 'YYYY-MM') || '分', prefix || '-' || lpad(serial::text, 8, '0')));

UPDATE waiting_charges SET place = origin_of(line, contract_id);

INSERT INTO charge_outcomes (contract_id, line, bears_interest, returns, place, carrier, decided_on)
SELECT contract_id, line, false, CASE WHEN line ->> 1 LIKE '推定使用量の精算%' THEN '{0,0,0}'::bigint[] END,
    origin_of(line, contract_id), place, issued_on
FROM invoices i, json_array_elements(lines) line
WHERE kind <> 'CREDIT_NOTE' AND lines::text ~ 'LATE_INTEREST|ADJUSTMENT' AND origin_of(line, contract_id) IS NOT NULL
    AND NOT EXISTS (SELECT FROM invoices n WHERE n.contract_id = i.contract_id AND n.cancels_id = i.id)
ORDER BY id;

DROP FUNCTION origin_of;

-- The interest that arose and is neither invoiced nor waiting was waived.
INSERT INTO charge_outcomes (contract_id, line, bears_interest, place, decided_on)
SELECT contract_id,
    json_build_array('LATE_INTEREST', '延滞利息', NULL, NULL, sum(yen)::text, '免除の取消', false, '免除した延滞利息'),
    false, place, max(day)
FROM (
    SELECT i.contract_id, c.place, c.amount FROM interest_charges c JOIN invoices i ON i.id = c.place
    UNION ALL SELECT contract_id, place, -(line ->> 4)::numeric FROM waiting_charges WHERE line ->> 0 = 'LATE_INTEREST'
    UNION ALL SELECT contract_id, place, -(line ->> 4)::numeric FROM charge_outcomes WHERE line ->> 0 = 'LATE_INTEREST'
) found(contract_id, place, yen) JOIN (
    SELECT contract_id, max(day) AS day FROM events
    WHERE type = 'charge.waived' AND data ->> 'kind' = 'LATE_INTEREST' GROUP BY 1) waived USING (contract_id)
WHERE place IS NOT NULL GROUP BY contract_id, place HAVING sum(yen) <> 0;

-- A waived difference is known by its amount.
INSERT INTO charge_outcomes (contract_id, line, bears_interest, place, decided_on)
SELECT e.contract_id,
    json_build_array('ADJUSTMENT', '料金の差額精算', NULL, NULL, e.data ->> 'amount', '免除の取消', false, '免除した差額'),
    false, i.place, e.day
FROM events e, LATERAL (
    SELECT invoice_id FROM repricings r WHERE r.contract_id = e.contract_id AND decision IN ('CARRY', 'SUPERSEDED')
        AND correct - billed = (e.data ->> 'amount')::numeric ORDER BY id LIMIT 1) r
    JOIN invoices i ON i.id = r.invoice_id
WHERE e.type = 'charge.waived' AND e.data ->> 'kind' = 'ADJUSTMENT';

-- The one change that these rows allow is the day on which they were reversed.
CREATE FUNCTION refuse_all_but_reversal() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF OLD.reversed_on IS NOT NULL OR to_jsonb(NEW) - 'reversed_on' <> to_jsonb(OLD) - 'reversed_on' THEN
        RAISE EXCEPTION 'rows of % are never changed', TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
    END IF;
    RETURN NEW;
END $$;

DO $$
DECLARE name text;
BEGIN
    FOREACH name IN ARRAY '{deposits,payouts,charge_outcomes}'::text[] LOOP
        EXECUTE format('CREATE TRIGGER immutable BEFORE DELETE OR TRUNCATE ON %I '
                       'FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()', name);
        EXECUTE format('CREATE TRIGGER reversible BEFORE UPDATE ON %I '
                       'FOR EACH ROW EXECUTE FUNCTION refuse_all_but_reversal()', name);
    END LOOP;
END $$;

CALL make_audited('deposits', 'dep', 'contract_id');
CALL make_audited('payouts', 'out', 'contract_id');
