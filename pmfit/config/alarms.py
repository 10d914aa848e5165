"""`[alarms]`: what it takes to act on the log's alarms."""

from pmfit.config.base import Duration, NonNegative, Section


class GroupAlarms(Section):
    """`false_alarm_cost` defaults to the cost of a planned job, since a false alarm looks like a true one."""

    time_to_act: Duration | None = None
    false_alarm_cost: NonNegative | None = None


class AlarmSettings(GroupAlarms):
    """`[alarms]`. A warning shorter than `time_to_act` averts nothing."""

    time_to_act: Duration = 0.5
    groups: dict[str, GroupAlarms] = {}  # noqa: RUF012
