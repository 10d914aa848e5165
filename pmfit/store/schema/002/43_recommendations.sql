-- The one policy recommended for each group. The plan, the work list, the spares and all money figures follow it.
CREATE TABLE results.recommendations (
    group_key VARCHAR NOT NULL, -- The group.
    status VARCHAR NOT NULL, -- ok; or what keeps it as it is unjudged: no_asset_ids, no_fit, too_few_failures, no_planned_cost, no_failure_cost or none_in_service.
    action VARCHAR NOT NULL, -- keep, shorten, lengthen, start or stop.
    interval_days DOUBLE, -- The recommended interval between planned jobs; NULL for no planned job.
    interval_meter DOUBLE, -- The same in the meter's unit, where a meter is the clock.
    current_interval_days DOUBLE, -- Today's interval; NULL where there is no routine planned job today.
    target_interval_days DOUBLE, -- Where the evidence leads, given enough evidence; NULL for no planned job.
    limited_by VARCHAR, -- What holds the interval away from the target: evidence or constraint; NULL for nothing.
    per_asset BOOLEAN NOT NULL, -- True where each asset has its own interval, in latest_asset_risk; interval_days is then for mean usage.
    planned_job VARCHAR, -- What is done at the interval: service or replacement; NULL for no planned job.
    monitored BOOLEAN NOT NULL, -- True where the interval counts on condition monitoring.
    extrapolated BOOLEAN, -- True where the change takes assets beyond the ages well observed.
    review_on DATE, -- When the log should have enough to decide again; NULL where no date can be given.
    jobs_due_now BIGINT, -- Assets in service that the change makes due at once.
    current_failures_per_year DOUBLE, -- The group's failures a year today.
    failures_per_year DOUBLE, -- The same at the recommended interval, without monitoring.
    current_jobs_per_year DOUBLE, -- The group's planned jobs a year today.
    jobs_per_year DOUBLE, -- The same at the recommended interval.
    current_cost_per_year DOUBLE, -- What the group's planned jobs and failures cost a year today.
    saving_per_year DOUBLE, -- What the change of interval saves on them, without trips or monitoring; 0 for keep.
    saving_lower DOUBLE, -- Its lower 95% bound.
    saving_upper DOUBLE, -- Its upper 95% bound.
    probability_better DOUBLE, -- The chance that the change costs less than today's practice; NULL for keep.
    reason VARCHAR -- Why, in plain words.
);

ALTER TABLE results.work_list ADD COLUMN due_reading DOUBLE; -- What the asset's meter will show when the job is due; NULL where a meter is not its clock.
