-- How an applicant wants to get bills. The customer takes it over when the start is confirmed.

ALTER TABLE supply_applications ADD COLUMN bill_delivery text;
