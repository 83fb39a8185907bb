-- A settled repricing keeps the prices that it settled on, so that its difference can follow later corrections.
ALTER TABLE repricings
    ADD adjustment bigint, -- what settling it adds to the account, or lets go
    ADD basis_id bigint REFERENCES rating_bases, -- null if it is undecided, reissued the bill, or is from 0.1.0
    ADD refund_unit numeric;
UPDATE repricings SET adjustment = correct - billed;
ALTER TABLE repricings ALTER adjustment SET NOT NULL;
CREATE INDEX ON repricings (contract_id);

-- A waived adjustment that was no repricing's was a true-up. It is taken to be the latest estimate's.
INSERT INTO charge_outcomes (contract_id, line, bears_interest, returns, place, decided_on)
SELECT e.contract_id,
    json_build_array('ADJUSTMENT', '推定使用量の精算', NULL, NULL, e.data ->> 'amount', '免除の取消', false, '免除した精算額'),
    false, '{0,0,0}', i.place, e.day
FROM events e, LATERAL (
    SELECT i.place FROM meter_periods p JOIN invoices i ON i.period_id = p.id
    WHERE p.contract_id = e.contract_id AND p.billed_estimate IS NOT NULL AND i.kind = 'BILL' AND i.issued_on <= e.day
    ORDER BY p.bill_month DESC LIMIT 1) i
WHERE e.type = 'charge.waived' AND e.data ->> 'kind' = 'ADJUSTMENT' AND NOT EXISTS (
    SELECT FROM charge_outcomes o
    WHERE o.contract_id = e.contract_id AND o.carrier IS NULL AND o.line ->> 0 = 'ADJUSTMENT'
        AND (o.line ->> 4)::numeric = (e.data ->> 'amount')::numeric);

-- A difference that was let go is a waived charge like any other, so it can be restored.
INSERT INTO charge_outcomes (contract_id, line, bears_interest, place, decided_on)
SELECT r.contract_id,
    json_build_array('ADJUSTMENT', '料金の差額精算（' || to_char(i.bill_month, 'YYYY-MM') || '分）', NULL, NULL,
        r.adjustment::text, '免除の取消', false, '免除した差額'),
    false, i.place, coalesce((SELECT sandbox_day FROM system), (j.finished_at AT TIME ZONE 'Asia/Tokyo')::date, i.issued_on)
FROM repricings r JOIN invoices i ON i.id = r.invoice_id JOIN jobs j ON j.id = r.job_id
WHERE r.decision = 'WAIVE' ORDER BY r.id;
