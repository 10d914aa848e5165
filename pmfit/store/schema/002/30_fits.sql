ALTER TABLE results.fits ADD COLUMN repair_lead DOUBLE; -- By how much the likelier kind of repair led in log-likelihood; NULL where the two were not compared.
ALTER TABLE results.fits ADD COLUMN clock VARCHAR DEFAULT 'calendar'; -- What ages are counted by: calendar, or meter. On the meter, a day of age is the group's mean use in a day.
ALTER TABLE results.fits ADD COLUMN clock_reason VARCHAR; -- Why that clock was taken; NULL where the group has no readings.
ALTER TABLE results.fits ADD COLUMN meter_unit VARCHAR; -- The meter's unit, where it is the clock.
ALTER TABLE results.fits ADD COLUMN meter_per_day DOUBLE; -- The group's mean use, where the meter is the clock. It turns days into the meter's unit.
ALTER TABLE results.parameters ADD COLUMN placeholder BOOLEAN DEFAULT false; -- True for the parameters of a wear term that has vanished: they rebuild the hazard, but say nothing of the assets.

-- Format 1 left a vanished wear term a tiny share of the failures, and no mark.
UPDATE results.parameters AS marked SET placeholder = true
FROM results.parameters AS share
WHERE share.parameter = 'wear_share' AND share.estimate < 1e-8
    AND marked.parameter IN ('shape', 'scale', 'wear_age', 'wear_age_spread')
    AND (marked.run_id, marked.group_key, marked.model) = (share.run_id, share.group_key, share.model);

-- The meter readings that were not taken at their word. The event on such a row still counts.
CREATE TABLE results.meter_faults (
    asset_id VARCHAR NOT NULL, -- The asset.
    source VARCHAR, -- The file or table of the reading.
    row_number BIGINT, -- Its row there.
    reading DOUBLE, -- As it was written.
    fault VARCHAR NOT NULL, -- Mended: extra_digit, roll_over or meter_replaced. Set aside: zero, unchanged, same_day, displaced or out_of_line.
    mended BOOLEAN NOT NULL -- False where the reading was set aside, and the use then comes from the readings around it.
);
