-- What it takes to join a job, to cancel it, and to tell how long it has left.

ALTER TABLE jobs
    ADD COLUMN basis text, -- marks the data that it began on; null if no repeat may join it once it runs
    ADD COLUMN cancelled_at timestamptz,
    ADD COLUMN timed_since timestamptz, -- when it first saved progress, since it was started or retried
    ADD COLUMN timed_from integer; -- the items that it had handled by then
