ALTER TABLE results.inputs ADD COLUMN n_alarm_rows BIGINT; -- Valid alarm rows.
ALTER TABLE results.inputs ADD COLUMN n_reading_rows BIGINT; -- Valid meter readings.
ALTER TABLE results.inputs ADD COLUMN n_spell_rows BIGINT; -- Valid rows of spells, exact repeats aside.
ALTER TABLE results.inputs ADD COLUMN usual_silence_days DOUBLE; -- For how long this log may record nothing while all is well.
ALTER TABLE results.inputs ADD COLUMN event_sample VARCHAR; -- Hashes of a sample of the events, by which the same log is known again.
ALTER TABLE results.inputs ADD COLUMN asset_sample VARCHAR; -- Hashes of a sample of the assets, likewise.
ALTER TABLE results.inputs ADD COLUMN drift VARCHAR; -- The rows lost, and the lowest share rejected, since the last accepted level, as JSON.

-- A few groups' fits, made again by lifelines as a check: by the nightly flow, or on request.
CREATE TABLE results.second_opinions (
    group_key VARCHAR NOT NULL, -- The group.
    model VARCHAR NOT NULL, -- The model.
    log_likelihood DOUBLE NOT NULL, -- The maximum that pmfit found.
    lifelines_log_likelihood DOUBLE, -- The maximum that lifelines found; NULL where it stopped.
    largest_difference DOUBLE -- The largest difference in a parameter, as a share of pmfit's value.
);
