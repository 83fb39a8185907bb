-- Running sums that lead the lists of missing readings and of refunds owed straight to their contracts.
--
-- `awaited/N` is for the 500 contracts from id N on. Its sum up to a month is the number of their readings
-- that are expected in that month and have not come. `refund/N` is the yen due to contract N. Sums of zero
-- are folded away, so months that were read and refunds that were paid leave no rows.

DO $$
DECLARE added record; sums text; event text; tables text;
BEGIN
    FOR added IN SELECT * FROM (VALUES
        ('contracts', $q$SELECT 'awaited/' || first_id, day, sum(amount) FROM (
                SELECT id / 500 * 500, first_month, last_month, count(*) FROM changed GROUP BY 1, 2, 3
            ) c(first_id, first_month, last_month, size),
            LATERAL (VALUES (first_month, size), ((last_month + interval '1 month')::date, -size)) v(day, amount)
            WHERE day IS NOT NULL GROUP BY 1, 2$q$),
        ('meter_periods', $q$SELECT 'awaited/' || first_id, day, amount FROM (
                SELECT contract_id / 500 * 500, bill_month, count(*) FROM changed GROUP BY 1, 2
            ) p(first_id, month, size),
            LATERAL (VALUES (month, -size), ((month + interval '1 month')::date, size)) v(day, amount)$q$),
        ('ledger', $q$SELECT 'refund/' || contract_id, date 'epoch',
                sum(CASE credit WHEN 'REFUNDS_DUE' THEN amount ELSE -amount END)
            FROM changed WHERE (debit = 'REFUNDS_DUE' OR credit = 'REFUNDS_DUE') AND contract_id IS NOT NULL
            GROUP BY contract_id$q$)
    ) v(source, query) LOOP
        UPDATE tallied SET query = query || ' UNION ALL ' || added.query WHERE source = added.source
            RETURNING query INTO sums;
        FOR event, tables IN VALUES ('INSERT', 'NEW TABLE new_rows'), ('DELETE', 'OLD TABLE old_rows'),
                                    ('UPDATE', 'NEW TABLE new_rows OLD TABLE old_rows') LOOP
            EXECUTE format('CREATE OR REPLACE TRIGGER tally_%s AFTER %s ON %I REFERENCING %s FOR EACH STATEMENT '
                           'EXECUTE FUNCTION tally(%L)', event, event, added.source, tables, sums);
        END LOOP;
        EXECUTE format('INSERT INTO tallies SELECT name, day, sum(amount) FROM (%s) t(name, day, amount) '
                       'GROUP BY 1, 2 HAVING sum(amount) <> 0', replace(added.query, 'changed', added.source));
    END LOOP;
END $$;

-- Slips and the export of debtors find open items by invoice, a chunk at a time.
CREATE INDEX ON open_items (invoice_id);
