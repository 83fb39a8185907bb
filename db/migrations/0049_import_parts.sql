-- A file that has been read whole waits here in parts, for the workers to share. Applying a part deletes it.
CREATE TABLE import_parts (
    id bigserial PRIMARY KEY,
    file_id bigint NOT NULL REFERENCES files ON DELETE CASCADE,
    runs bytea[] NOT NULL
);
ALTER TABLE import_parts ALTER runs SET STORAGE EXTERNAL;

-- Parts end in any order, so a job's problems are read by line.
CREATE INDEX problems_by_line ON job_problems (job_id, (coalesce(line, 0)::bigint), id);

-- PostgreSQL inlines a function only if it claims no more than what it calls, and array_to_string is stable.
ALTER FUNCTION address_term STABLE;
