-- Paying by card on request. Each such payment is a batch of one item, whose card is in a version of
-- payment_details that is never current.

ALTER TABLE batches ADD COLUMN on_request boolean NOT NULL DEFAULT false;
ALTER TABLE saved_cards ADD COLUMN keeps_method boolean NOT NULL DEFAULT false;
