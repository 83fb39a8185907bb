-- A second factor for staff, and signing in through an OpenID Connect provider.

ALTER TABLE staff
    ALTER password_hash DROP NOT NULL, -- null: they sign in only through the provider
    ADD totp_seed text, -- encrypted
    ADD totp_step bigint, -- the time step of the last code that was taken; null until one confirms the seed
    ADD recovery_digests bytea[] NOT NULL DEFAULT '{}',
    ADD provider_subject text UNIQUE; -- the issuer and its id for the person

ALTER TABLE staff_sessions ADD awaits_code boolean NOT NULL DEFAULT false;
