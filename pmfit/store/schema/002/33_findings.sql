-- Whether each group shows each mechanism, and what to do about it.
CREATE TABLE results.findings (
    group_key VARCHAR NOT NULL, -- The group.
    finding VARCHAR NOT NULL, -- wear, season, unlike_assets, repeat_failures, induced_failures, common_cause_days, trend, usage_clock, partial_service or irregular_jobs.
    verdict VARCHAR NOT NULL, -- present; absent, where the log had the power to see it; or unknown.
    estimate DOUBLE, -- Its size, in the order above: Weibull shape; peak over trough; variance of the frailty; share of repairs; share of jobs; share of failures; growth a year; power of usage; share of age left; interquartile range of job ages over their median.
    lower DOUBLE, -- The lower 95% bound.
    upper DOUBLE, -- The upper 95% bound.
    failures_per_year DOUBLE, -- The failures put down to it, where it is present. A failure may count under several findings.
    jobs_per_year DOUBLE, -- The planned jobs that it wastes.
    cost_per_year DOUBLE, -- What those failures and jobs cost; NULL without prices.
    message VARCHAR NOT NULL -- What was found and what to do about it, in one sentence.
);

-- The counts that show each finding that is present.
CREATE TABLE results.finding_points (
    group_key VARCHAR NOT NULL, -- The group.
    finding VARCHAR NOT NULL, -- As in latest_findings.
    x DOUBLE NOT NULL, -- The class: an age or a time since in days, a month, a year, a number of failures, or usage over the mean.
    observed DOUBLE, -- The failures in it; or the assets, days or jobs, for unlike_assets, common_cause_days and irregular_jobs.
    expected DOUBLE -- The same without the mechanism.
);

-- The explanations weighed for each group's recommendation.
CREATE TABLE results.explanations (
    group_key VARCHAR NOT NULL, -- The group.
    explanation VARCHAR NOT NULL, -- Its code.
    weight DOUBLE NOT NULL, -- Its share of the say. The shares sum to 1 without late_wear, which comes on top of any other.
    status VARCHAR NOT NULL, -- weighed; ruled_out by likelier ones; or rejected, where the failures' ages speak against it.
    description VARCHAR NOT NULL -- What it is, in plain words.
);

-- What each group's work would be at other intervals, over all the explanations weighed.
CREATE TABLE results.outlook (
    group_key VARCHAR NOT NULL, -- The group.
    interval_days DOUBLE, -- The interval between planned jobs; NULL for no planned job.
    observed BOOLEAN NOT NULL, -- True where the log shows what the interval would bring, with no extrapolation.
    cost_per_year DOUBLE, -- The expected cost of the group's jobs and failures; NULL without prices.
    cost_lower DOUBLE, -- Its lower 95% bound, taking today's cost as known.
    cost_upper DOUBLE, -- Its upper 95% bound.
    log_cost_per_year DOUBLE, -- The cost by the Kaplan-Meier curve alone; NULL beyond the ages well observed.
    wear_share DOUBLE, -- The share of the failures that is wear.
    overdue_share DOUBLE, -- The share of the assets that the change would make due at once.
    log_failures_per_day DOUBLE, -- Failures per asset by the Kaplan-Meier curve alone.
    log_jobs_per_day DOUBLE, -- Planned jobs per asset by the same.
    failure_change_per_day FLOAT[], -- The change from today per asset: its mean, then at 0.5, 2.5, 5, 10, 25, 50, 75, 90, 95, 97.5 and 99.5% of the outcomes, cheapest first.
    job_change_per_day FLOAT[] -- The same for planned jobs.
);

-- Today's practice in each group that has an outlook, as the log shows it.
CREATE TABLE results.practice (
    group_key VARCHAR NOT NULL, -- The group.
    current_interval_days DOUBLE, -- The usual age at a planned job; NULL where jobs are not routine.
    irregular BOOLEAN NOT NULL, -- True where jobs come at irregular ages.
    jobs_unrecorded BOOLEAN NOT NULL, -- True where policy.current_interval states jobs that the log lacks.
    paused BOOLEAN NOT NULL, -- True where jobs have lately stopped coming, as after a lengthening; the interval is then the least it can be.
    logged_failures_per_day DOUBLE NOT NULL, -- Failures per asset, as they came since today's practice and level began.
    logged_jobs_per_day DOUBLE NOT NULL, -- Planned jobs per asset, likewise.
    settled BOOLEAN NOT NULL, -- False where today's practice will bring clearly more or fewer failures than it has so far.
    today_failures_per_day DOUBLE NOT NULL, -- What savings are counted from: the logged rate, or the long run's where not settled.
    today_jobs_per_day DOUBLE NOT NULL, -- The same for planned jobs.
    well_observed_days DOUBLE NOT NULL, -- The longest that more than a stray few assets went without a job.
    watched_days DOUBLE, -- The length of the log.
    stop_observed BOOLEAN NOT NULL, -- True where the log shows what stopping the jobs would bring.
    per_asset BOOLEAN NOT NULL, -- True where usage or a meter is the clock.
    repair_renews BOOLEAN NOT NULL, -- True where an interval runs from the last job or repair, and not from the last job alone.
    changed_on DATE, -- About when today's interval took the place of another; NULL where the log shows no such change.
    interval_before_days DOUBLE, -- The interval until then; NULL for no routine job.
    n_foretold_lower BIGINT, -- The lower 95% bound that the log until then put on the failures since.
    n_foretold_upper BIGINT, -- The upper bound.
    n_since_change BIGINT, -- The failures since.
    fingerprint VARCHAR -- A digest of all behind the group's findings, which a run for the same date keeps while it is unchanged.
);
