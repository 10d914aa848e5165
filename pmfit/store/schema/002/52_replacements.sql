-- The assets in service, ranked across all groups by the failures that replacing them avoids for the money.
CREATE TABLE results.replacements (
    asset_id VARCHAR NOT NULL, -- The asset.
    group_key VARCHAR NOT NULL, -- Its group.
    rank BIGINT NOT NULL, -- 1 for the first to replace. With no prices, cost is taken to go with size.
    size DOUBLE, -- Its size in the register. For the rank, a small asset counts as the median one.
    expected_failures_per_year DOUBLE, -- Its failures a year if it is kept, without any passing rise after an alarm or a failure.
    successor VARCHAR, -- The type or group that is put in its place.
    new_failures_per_year DOUBLE, -- The failures a year of that new asset.
    replacement_cost DOUBLE, -- What replacing it costs; NULL with no price.
    npv DOUBLE, -- The net present value of replacing it now against keeping it, with both rates held over the horizon.
    chosen BOOLEAN -- True if the yearly budget pays for it, in order of rank; with no budget, if its NPV is positive. NULL with neither.
);

-- Failures avoided against money spent, down the replacement list and down a list by age.
CREATE TABLE results.replacement_curves (
    ranking VARCHAR NOT NULL, -- risk (the replacement list) or oldest_first.
    n_assets BIGINT NOT NULL, -- The assets replaced.
    spent DOUBLE, -- Their cost; with no prices, their size.
    spent_share DOUBLE, -- That as a share of replacing all.
    avoided_per_year DOUBLE -- The failures a year that this is expected to avoid. It falls where a new asset would do worse.
);

-- What a new asset of each group is expected to do, before the settings of [replacement].
CREATE TABLE results.new_assets (
    group_key VARCHAR NOT NULL, -- The group.
    failures_per_year DOUBLE, -- A new asset's failures a year, for each unit of size.
    from_young BOOLEAN NOT NULL, -- True where that is the rate of the log's assets in their first five years; false for the group's mean today.
    successor VARCHAR NOT NULL -- The group that succeeds it by default: itself, unless it is no longer installed.
);
