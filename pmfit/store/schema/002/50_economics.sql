ALTER TABLE results.economics ADD COLUMN catch_up_cost DOUBLE; -- The planned jobs that the new intervals make due at once, paid at the start.
ALTER TABLE results.indicators ADD COLUMN false_alarms_per_year DOUBLE; -- Alarms that are acted on in vain.
COMMENT ON COLUMN results.economics.scenario IS 'intervals (the recommended ones alone), monitoring (with monitoring), monitoring_added (what that adds) or stated (typed figures).';
COMMENT ON COLUMN results.economics.yearly_effect IS 'The yearly cash flow less a year''s depreciation, the roll-out cost and the jobs due at once.';
COMMENT ON COLUMN results.cash_flows.outlay IS 'Investment, roll-out cost and the jobs due at once.';
COMMENT ON COLUMN results.coefficients.treated_share IS 'Where observed in a roll-out: the share of the group''s log that already shows the effect.';
