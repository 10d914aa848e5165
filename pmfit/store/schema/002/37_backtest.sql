-- How well each rule, applied at past cut-offs to the assets of all groups, ranked those that then failed.
CREATE TABLE results.backtest_ranking (
    rule VARCHAR NOT NULL, -- pmfit (by its per-asset risk), oldest_first or most_failures_first.
    n_cutoffs BIGINT, -- Cut-offs that were followed by a failure.
    n_failures BIGINT, -- Failures within the horizon among the assets in service at those cut-offs.
    ranking_auc DOUBLE, -- The chance that an asset that then failed was ranked above one that did not; 0.5 is a guess.
    top_tenth_share DOUBLE, -- The share of the failures that fell on the first tenth of the assets; 0.1 is a guess.
    top_tenth_of_size_share DOUBLE -- The same for the first tenth of the total size, ranked for their size; NULL with no sizes.
);

-- The assets' chances of failure at past cut-offs, in bins of rising risk, beside what happened.
CREATE TABLE results.backtest_calibration (
    horizon_days DOUBLE NOT NULL, -- 30, 90 or 365.
    bin BIGINT NOT NULL, -- From 1 for the lowest risks.
    n_assets BIGINT, -- Assets in the bin, each counted once for each cut-off.
    predicted_probability DOUBLE, -- Their mean chance of a failure within the horizon, with no service.
    observed_probability DOUBLE, -- The share that failed (Kaplan-Meier: a planned job ends an asset's watch).
    observed_probability_lower DOUBLE, -- Its lower 95% bound.
    observed_probability_upper DOUBLE -- Its upper 95% bound.
);
