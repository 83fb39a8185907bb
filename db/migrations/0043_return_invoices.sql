-- 適格返還請求書 for waivers and credits. One never changes: a later one replaces it.

CREATE TABLE return_invoices (
    id bigserial PRIMARY KEY,
    contract_id bigint NOT NULL REFERENCES contracts,
    prefix text NOT NULL,
    serial bigint NOT NULL,
    invoice_id bigint NOT NULL, -- the invoice that was waived, or the one that is a credit
    payment_id bigint REFERENCES payments, -- the waiver; null for a credit
    replaces_id bigint UNIQUE REFERENCES return_invoices,
    issuer_id bigint NOT NULL REFERENCES issuers,
    recipient_id bigint NOT NULL,
    issued_on date NOT NULL,
    returned_on date NOT NULL,
    sold_from date NOT NULL,
    sold_through date NOT NULL,
    taxable bigint NOT NULL, -- with its tax; this and untaxed are 0 on one that only cancels
    tax bigint NOT NULL,
    tax_rate integer NOT NULL,
    untaxed bigint NOT NULL,
    CONSTRAINT one_return_invoice_number UNIQUE (prefix, serial)
);
CREATE INDEX ON return_invoices (contract_id, id);
CALL make_immutable('return_invoices');
CALL make_audited('return_invoices', 'ret', 'contract_id');
