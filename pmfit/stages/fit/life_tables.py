from pmfit.ingest.life.life_groups import read_life_tables as read_life_tables
