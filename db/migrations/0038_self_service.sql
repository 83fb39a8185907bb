-- Households' sign-in by mail, their own applications, and My Page's settings.

ALTER TABLE tokens
    ADD COLUMN applicant text CHECK ((applicant IS NOT NULL) = (role = 'APPLICANT')), -- a proven mail address
    ADD COLUMN signed_in boolean NOT NULL DEFAULT false; -- made by a household's own sign-in
CREATE INDEX ON tokens (customer_id) WHERE signed_in;
CREATE INDEX ON tokens (applicant) WHERE applicant IS NOT NULL;
DROP TRIGGER audit_made ON tokens;
DROP TRIGGER audit_changed ON tokens;
CALL make_audited('tokens', 'tok', 'NULL', '{name,digest,applicant}');

CREATE INDEX ON sign_in_attempts (expires_at);
CREATE INDEX ON customer_details (lower(email)) WHERE email IS NOT NULL;
CREATE INDEX ON supply_applications (lower(email)) WHERE email IS NOT NULL;
ALTER TABLE supply_applications ADD COLUMN self_served boolean NOT NULL DEFAULT false;

-- The code and the link are made when the mail is sent, so only their digests are ever stored.
CREATE TABLE account_mails (
    id bigserial PRIMARY KEY,
    purpose text NOT NULL,
    email text,
    customer_id bigint REFERENCES customers,
    to_send boolean NOT NULL,
    code_digest bytea,
    link_digest bytea UNIQUE,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON account_mails (email);
CREATE INDEX ON account_mails (customer_id) WHERE customer_id IS NOT NULL;
CREATE INDEX ON account_mails (id) WHERE to_send;
CREATE INDEX ON account_mails (expires_at);

CREATE TABLE my_page (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    enabled boolean, -- null: on in a sandbox, and off in a live system
    name text,
    colour text,
    url text,
    logo bytea
);
INSERT INTO my_page DEFAULT VALUES;
CALL make_audited('my_page', '', 'NULL', '{logo}');
