-- One row for each group: its selected model, its life, and what to do.
CREATE VIEW latest_summary AS
SELECT
    g.run_id, -- The run, as in runs.
    g.as_of, -- The newest as-of date.
    g.group_key, -- The group.
    g.n_in_service, -- Assets in service at the as-of date.
    g.n_failures, -- Failures in the observed window.
    f.model, -- The selected model; NULL where none could be fitted, and latest_fits says why.
    f.status, -- Its status: ok, or boundary where a parameter is at the end of its range.
    f.repair, -- renew if a failure resets the age, minimal if it does not.
    CASE WHEN p.no_wear THEN NULL ELSE p.shape END AS shape, -- The model's shape; for a Weibull, above 1 is wear-out. NULL where it has none, or no wear term is left.
    p.shape_lower, -- The shape's lower 95% bound.
    p.shape_upper, -- The shape's upper 95% bound.
    CASE WHEN p.no_wear THEN NULL ELSE p.scale_days END AS scale_days, -- The model's scale; NULL where it has none, or no wear term is left.
    p.peak_day_of_year, -- The day on which the season's risk peaks; NULL where the model has no season.
    d.mtbf_days, -- Mean time from age zero to a failure, with no service, under the model.
    d.mtbf_extrapolated, -- True where that mean lies beyond the ages observed.
    d.observed_mtbf_days, -- Asset-days at risk per failure in the data, under the service they really had.
    d.poor_fit, -- True where the model disagrees with the failures by age.
    CASE WHEN r.status IS NULL THEN i.policy WHEN r.status <> 'ok' THEN NULL WHEN r.interval_days IS NULL THEN 'run_to_failure' ELSE 'interval' END AS policy, -- The recommended policy: interval or run_to_failure; NULL where it cannot be said, as without costs.
    CASE WHEN r.status IS NULL THEN i.interval_days WHEN r.status = 'ok' THEN r.interval_days END AS interval_days, -- The recommended interval; NULL for run_to_failure.
    CASE WHEN r.status IS NULL THEN i.lower_days WHEN r.interval_days BETWEEN i.lower_days AND coalesce(i.upper_days, r.interval_days) THEN i.lower_days END AS lower_days, -- The lower 95% bound of the selected model's optimum; NULL where the recommended interval is not within the bounds.
    CASE WHEN r.status IS NULL THEN i.upper_days WHEN r.interval_days BETWEEN i.lower_days AND i.upper_days THEN i.upper_days END AS upper_days, -- Its upper bound; NULL likewise, and where running to failure is plausible.
    coalesce(r.extrapolated, i.extrapolated) AS extrapolated, -- True where the change takes assets beyond the ages well observed.
    i.current_interval_days, -- Today's interval; NULL where assets run to failure today.
    CASE WHEN r.status IS NULL THEN i.saving_per_year WHEN r.status = 'ok' THEN r.saving_per_year END AS saving_per_year, -- What the change saves in a year, over the group's assets in service.
    CASE WHEN r.status IS NULL THEN i.probability_better ELSE r.probability_better END AS probability_better, -- The chance that the change costs less than today's practice.
    r.action, -- keep, shorten, lengthen, start or stop.
    i.interval_days AS optimum_days -- The selected model's unconstrained optimum, as in latest_intervals.
FROM latest_groups AS g
LEFT JOIN (SELECT * FROM latest_fits WHERE selected) AS f ON f.group_key = g.group_key
LEFT JOIN (
    SELECT
        group_key,
        model,
        max(estimate) FILTER (WHERE parameter = 'shape') AS shape,
        max(lower) FILTER (WHERE parameter = 'shape') AS shape_lower,
        max(upper) FILTER (WHERE parameter = 'shape') AS shape_upper,
        max(estimate) FILTER (WHERE parameter = 'scale') AS scale_days,
        bool_or(placeholder) AS no_wear,
        max(estimate) FILTER (WHERE parameter = 'peak_day_of_year') AS peak_day_of_year
    FROM latest_parameters
    GROUP BY group_key, model
) AS p ON p.group_key = f.group_key AND p.model = f.model
LEFT JOIN latest_diagnostics AS d ON d.group_key = f.group_key AND d.model = f.model
LEFT JOIN latest_intervals AS i ON i.group_key = g.group_key
LEFT JOIN latest_recommendations AS r ON r.group_key = g.group_key
ORDER BY g.group_key;
