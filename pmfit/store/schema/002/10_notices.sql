ALTER TABLE results.notices ADD COLUMN code VARCHAR; -- What kind of notice it is. Unlike the message, a code does not change between versions.
