-- A last period that was entered as ending with supply is widened to its scheduled reading day. These keep
-- what was entered, so that it can go back if the ending moves. Both are null unless it is widened.
ALTER TABLE meter_periods ADD entered_end date, ADD entered_month date;
