-- What each alarm code foretells of each group's failures. Failures that alarms already avert are not in the log.
CREATE TABLE results.alarms (
    group_key VARCHAR NOT NULL, -- The group.
    alarm VARCHAR NOT NULL, -- The alarm's code.
    status VARCHAR NOT NULL, -- credited; chance (no more often before failures than at other times); redundant (only along with a better code); or too_few_failures.
    reason VARCHAR, -- Why it is not credited.
    n_alarms BIGINT NOT NULL, -- Its alarms on the group's assets. A machine's alarm counts for each component.
    n_failures BIGINT NOT NULL, -- The group's failures in the time that the alarms cover.
    n_detected BIGINT NOT NULL, -- Failures that it came before within window_days, by chance or not; 0 unless credited.
    detection_share DOUBLE, -- The share of failures that it foretold, net of chance; 0 unless credited, NULL with too few failures.
    detection_share_lower DOUBLE, -- Its lower 95% bound.
    detection_share_upper DOUBLE, -- Its upper 95% bound.
    chance_share DOUBLE, -- The share of failures that it would come before by chance.
    false_alarm_share DOUBLE, -- The share of its alarms that no failure followed within window_days; 1 unless credited.
    false_alarms_per_year DOUBLE, -- False alarms a year on the assets in service, with repeats within one window as one.
    lead_days DOUBLE, -- The median time from the first alarm in the window to the failure.
    window_days DOUBLE, -- How long an alarm is taken to stay open.
    time_to_act_days DOUBLE NOT NULL, -- The least warning that can be acted on, from [alarms].
    added_share DOUBLE, -- The share of failures that it foretold in time to act, net of chance and of the more precise codes. It sums over a group.
    added_share_lower DOUBLE, -- Its lower 95% bound.
    added_share_upper DOUBLE -- Its upper 95% bound.
);
