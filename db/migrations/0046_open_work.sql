-- Lets the to-do list find open work without reading what is finished.

CREATE INDEX ON exceptions (kind, raised_on) WHERE state = 'OPEN';
CREATE INDEX ON batches (id) WHERE state IN ('READY', 'SENT');
CREATE INDEX ON index_values (id) WHERE state = 'WAITING';
CREATE INDEX ON steps_taken (id) WHERE action = 'WARNING' AND NOT withdrawn;
CREATE INDEX ON job_problems (job_id) WHERE failed_task_id IS NOT NULL;
