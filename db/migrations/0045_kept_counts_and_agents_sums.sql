-- A closed month keeps its counts of contracts, and what an agent has received is a running sum.

CREATE TABLE month_contracts (
    month date PRIMARY KEY,
    counts json NOT NULL -- by plan and partner
);
CALL make_immutable('month_contracts');

DO $$
DECLARE
    receipts text := $q$SELECT 'agent/' || agent_id, effective_on,
            sum(CASE debit WHEN 'IN_TRANSIT' THEN amount ELSE -amount END)
        FROM changed WHERE agent_id IS NOT NULL AND contract_id IS NOT NULL GROUP BY 1, 2$q$;
    sums text; event text; tables text;
BEGIN
    UPDATE tallied SET query = query || ' UNION ALL ' || receipts WHERE source = 'ledger' RETURNING query INTO sums;
    FOR event, tables IN VALUES ('INSERT', 'NEW TABLE new_rows'), ('DELETE', 'OLD TABLE old_rows'),
                                ('UPDATE', 'NEW TABLE new_rows OLD TABLE old_rows') LOOP
        EXECUTE format('DROP TRIGGER tally_%s ON ledger', event);
        EXECUTE format('CREATE TRIGGER tally_%s AFTER %s ON ledger REFERENCING %s FOR EACH STATEMENT '
                       'EXECUTE FUNCTION tally(%L)', event, event, tables, sums);
    END LOOP;
    EXECUTE 'INSERT INTO tallies ' || replace(receipts, 'changed', 'ledger');
END $$;

DROP INDEX ledger_agent_id_effective_on_amount_debit_contract_id_idx;
