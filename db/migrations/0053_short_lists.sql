-- Running sums that lead the lists of missing readings and of refunds owed straight to their contracts.
--
-- `awaited/N` is for the 500 contracts from id N on. Its sum up to a month is the number of their readings
-- that are expected in that month and have not come. `refund/N` is the yen due to contract N. Sums of zero
-- are folded away, so months that were read and refunds that were paid leave no rows.

UPDATE tallied SET query = $$SELECT v.* FROM changed, LATERAL (VALUES
        ('expected', first_month, 1), ('expected', (last_month + interval '1 month')::date, -1),
        ('awaited/' || id / 500 * 500, first_month, 1),
        ('awaited/' || id / 500 * 500, (last_month + interval '1 month')::date, -1),
        ('plan ' || plan, CASE WHEN closed_on IS NULL THEN date 'epoch' END, 1)) v(name, day, amount)
    WHERE day IS NOT NULL$$ WHERE source = 'contracts';

UPDATE tallied SET query = $$SELECT v.* FROM changed, LATERAL (VALUES
        ('received', bill_month, 1), ('awaited/' || contract_id / 500 * 500, bill_month, -1),
        ('awaited/' || contract_id / 500 * 500, (bill_month + interval '1 month')::date, 1)) v$$
    WHERE source = 'meter_periods';

UPDATE tallied SET query = query || $$ UNION ALL
    SELECT 'refund/' || contract_id, date 'epoch', CASE credit WHEN 'REFUNDS_DUE' THEN amount ELSE -amount END
    FROM changed WHERE (debit = 'REFUNDS_DUE' OR credit = 'REFUNDS_DUE') AND contract_id IS NOT NULL$$
    WHERE source = 'ledger';

DO $$
DECLARE t tallied; event text; tables text;
BEGIN
    FOR t IN SELECT * FROM tallied WHERE source IN ('contracts', 'meter_periods', 'ledger') LOOP
        FOR event, tables IN VALUES ('INSERT', 'NEW TABLE new_rows'), ('DELETE', 'OLD TABLE old_rows'),
                                    ('UPDATE', 'NEW TABLE new_rows OLD TABLE old_rows') LOOP
            EXECUTE format('CREATE OR REPLACE TRIGGER tally_%s AFTER %s ON %I REFERENCING %s FOR EACH STATEMENT '
                           'EXECUTE FUNCTION tally(%L)', event, event, t.source, tables, t.query);
        END LOOP;
        EXECUTE format($q$INSERT INTO tallies SELECT name, day, sum(amount) FROM (%s) t(name, day, amount)
                          WHERE name ~ '^(awaited|refund)/' GROUP BY 1, 2 HAVING sum(amount) <> 0$q$,
                       replace(t.query, 'changed', t.source));
    END LOOP;
END $$;

-- Slips and the export of debtors find open items by invoice, a chunk at a time.
CREATE INDEX ON open_items (invoice_id);
