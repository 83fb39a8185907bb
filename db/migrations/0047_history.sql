-- Who excluded a reading and why, the contracts that a what-if finds cheaper, and flags that have lapsed.

CREATE INDEX ON what_if_changes (job_id, (after - before), id) WHERE after < before;

UPDATE exceptions e SET state = 'FIXED' WHERE state = 'OPEN' AND cause = 'top_up'
    AND (SELECT closed_on IS NOT NULL FROM contracts WHERE id = e.contract_id);
