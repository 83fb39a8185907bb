-- The to-do list counts these without reading the differences that have been settled.
CREATE INDEX ON repricings (job_id) WHERE decision IS NULL;
