ALTER TABLE results.forecast ADD COLUMN level_variance DOUBLE; -- The part of relative_variance that the months share, which does not average out in their sum.

ALTER TABLE results.asset_risk ADD COLUMN interval_days DOUBLE; -- The interval recommended for it: its own where latest_recommendations says per_asset; NULL for no planned job.
ALTER TABLE results.asset_risk ADD COLUMN usage DOUBLE; -- Its usage, as in the register.
ALTER TABLE results.asset_risk ADD COLUMN pace DOUBLE DEFAULT 1; -- The days of age that it gains in a day: 1 on the calendar; on a meter, its use over its group's mean.
ALTER TABLE results.asset_risk ADD COLUMN reading DOUBLE; -- What its meter shows, where that is its group's clock.
ALTER TABLE results.asset_risk ADD COLUMN meter_per_day DOUBLE; -- Its recent use, likewise.
