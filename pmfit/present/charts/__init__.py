"""The charts. Each is a function of a result, and perhaps of a group, that gives a `Plot`, or None with no data."""
