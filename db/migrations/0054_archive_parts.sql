-- A zip of PDFs is made in parts by many workers. These rows go when the parts are joined, or expire with their files.

CREATE TABLE archive_parts (
    job_id bigint NOT NULL,
    number integer NOT NULL,
    file_id bigint NOT NULL UNIQUE REFERENCES files ON DELETE CASCADE,
    size bigint NOT NULL, -- in bytes
    members json NOT NULL, -- what the zip's directory must say of each PDF
    index_rows json NOT NULL,
    PRIMARY KEY (job_id, number)
);
