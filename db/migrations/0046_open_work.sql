-- Lets the to-do list find open work without reading what is finished.

CREATE INDEX ON exceptions (kind, raised_on) WHERE state = 'OPEN';
CREATE INDEX ON batches (id) WHERE state IN ('READY', 'SENT');
CREATE INDEX ON index_values (id) WHERE state = 'WAITING';
CREATE INDEX ON steps_taken (id) WHERE action = 'WARNING' AND NOT withdrawn;
CREATE INDEX ON job_problems (job_id) WHERE failed_task_id IS NOT NULL;

-- What each collection agent received on each day becomes a running sum.
DO $$
DECLARE
    receipts text := $q$SELECT 'agent/' || agent_id, effective_on,
        CASE debit WHEN 'IN_TRANSIT' THEN amount ELSE -amount END FROM changed
        WHERE agent_id IS NOT NULL AND contract_id IS NOT NULL$q$;
    whole text; event text; tables text;
BEGIN
    UPDATE tallied SET query = query || ' UNION ALL ' || receipts WHERE source = 'ledger' RETURNING query INTO whole;
    FOR event, tables IN VALUES ('INSERT', 'NEW TABLE new_rows'), ('DELETE', 'OLD TABLE old_rows'),
                                ('UPDATE', 'NEW TABLE new_rows OLD TABLE old_rows') LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER tally_%s AFTER %s ON ledger REFERENCING %s FOR EACH STATEMENT '
                       'EXECUTE FUNCTION tally(%L)', event, event, tables, whole);
    END LOOP;
    EXECUTE format('INSERT INTO tallies SELECT name, day, sum(amount) FROM (%s) t(name, day, amount) GROUP BY 1, 2',
                   replace(receipts, 'changed', 'ledger'));
END $$;
