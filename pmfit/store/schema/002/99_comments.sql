COMMENT ON COLUMN results.alerts.guard IS 'What raised the alert. The manual''s page on production lists them.';
COMMENT ON COLUMN results.forecast.relative_variance IS 'The fit''s uncertainty and the scatter between months: the count''s variance is mean + this * mean^2.';
COMMENT ON COLUMN results.economics.npv_lower IS 'The lower 95% bound of NPV, from the uncertainty of the failures and the coefficients; NULL where none is known.';
COMMENT ON COLUMN results.simulation.lower IS 'The lower 95% bound of that mean. It narrows with more runs, and leaves out the fits'' uncertainty.';
COMMENT ON COLUMN results.system_reliability.probability_meets_norm IS 'The chance that the norms are kept, given the fits'' uncertainty.';
COMMENT ON COLUMN results.inspection_periods.probability_cheapest IS 'The chance that it is the cheaper of the two, given the fit''s uncertainty.';
