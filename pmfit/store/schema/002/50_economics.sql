ALTER TABLE results.economics ADD COLUMN catch_up_cost DOUBLE; -- The planned jobs that the new intervals make due at once, paid at the start.
ALTER TABLE results.indicators ADD COLUMN false_alarms_per_year DOUBLE; -- Alarms that are acted on in vain.
