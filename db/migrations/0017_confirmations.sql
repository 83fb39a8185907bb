-- What a person was shown, so that a confirmation holds for that alone.

ALTER TABLE exceptions ADD COLUMN total bigint; -- the charge that a held bill's words give
ALTER TABLE billing_queue ADD COLUMN released_total bigint; -- the charge at which a person released it
ALTER TABLE jobs ADD COLUMN confirmed_as bigint; -- for a dry run, the job that carried it out

-- Earlier holds have their charge only in their words. One that gave none is held again, with it.
UPDATE exceptions
SET total = replace(substring(words[1] FROM '(?:would be|the bill at) (-?[0-9,]+) yen'), ',', '')::bigint
WHERE kind = 'HELD_BILL' AND state <> 'FIXED';
UPDATE billing_queue q
SET released_total = (
    SELECT total FROM exceptions e
    WHERE (e.contract_id, e.period_id, e.state) = (q.contract_id, q.period_id, 'RELEASED')
    ORDER BY e.id DESC LIMIT 1)
WHERE state = 'RELEASED';

-- An approved index value may be withdrawn. Nothing else about it ever changes.
DROP TRIGGER keep_history ON index_values;
CREATE TRIGGER keep_history BEFORE DELETE ON index_values FOR EACH ROW
    WHEN (OLD.state <> 'WAITING') EXECUTE FUNCTION refuse_change();
CREATE TRIGGER keep_value BEFORE UPDATE ON index_values FOR EACH ROW
    WHEN (OLD.state <> 'WAITING' AND NOT ((OLD.state, NEW.state) = ('APPROVED', 'WITHDRAWN')
        AND to_jsonb(OLD) - 'state' = to_jsonb(NEW) - 'state'))
    EXECUTE FUNCTION refuse_change();
