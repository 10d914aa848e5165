ALTER TABLE results.forecast ADD COLUMN level_variance DOUBLE; -- The part of relative_variance that the months share, which does not average out in their sum.

ALTER TABLE results.asset_risk ADD COLUMN interval_days DOUBLE; -- The interval recommended for it: its own where latest_recommendations says per_asset; NULL for no planned job.
ALTER TABLE results.asset_risk ADD COLUMN usage DOUBLE; -- Its usage, as in the register.
ALTER TABLE results.asset_risk ADD COLUMN pace DOUBLE DEFAULT 1; -- The days of age that it gains in a day: 1 on the calendar; on a meter, its use over its group's mean.
ALTER TABLE results.asset_risk ADD COLUMN reading DOUBLE; -- What its meter shows, where that is its group's clock.
ALTER TABLE results.asset_risk ADD COLUMN meter_per_day DOUBLE; -- Its recent use, likewise.
ALTER TABLE results.asset_risk ADD COLUMN size DOUBLE; -- Its size, as in the register.
ALTER TABLE results.asset_risk ADD COLUMN relative_risk DOUBLE; -- What its own failures, size and covariates multiply its model's rate by; 1 is its group's mean.
ALTER TABLE results.asset_risk ADD COLUMN expected_failures_365d DOUBLE; -- Failures to expect in the next 365 days, with planned jobs going on as in the log.
ALTER TABLE results.asset_risk ADD COLUMN steady_failures_per_year DOUBLE; -- The same without what soon passes: open alarms, and the weeks after a failure.
ALTER TABLE results.asset_risk ADD COLUMN reason VARCHAR; -- What raises its risk; NULL where nothing does, or beyond the 2,000 riskiest.
