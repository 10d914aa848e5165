"""What a cron expression means for a project."""

from datetime import datetime, timedelta
from itertools import islice, pairwise
from zoneinfo import ZoneInfo

from pmfit.errors import InputError

_ON_TIME = timedelta(hours=1)


def next_runs(cron: str, timezone: str, count: int) -> list[datetime]:
    from cronsim import CronSim, CronSimError

    try:
        if len(cron.split()) != 5:
            raise CronSimError("it needs five fields")
        if not (times := list(islice(CronSim(cron, datetime.now(ZoneInfo(timezone))), count))):
            raise CronSimError("it never comes")
    except CronSimError as error:
        raise InputError.of("not_cron", cron=cron, why=str(error).lower()) from None
    return times


def longest_gap(cron: str, timezone: str) -> timedelta:
    """Among the next 200 runs, which for an hourly schedule reach past a weekend."""
    return max((later - one for one, later in pairwise(next_runs(cron, timezone, 200))), default=timedelta(days=1))


def was_missed(due: datetime, now: datetime, timezone: str) -> bool:
    """A scheduled run may start late on its own day. On a later one, that day's run does its work."""
    zone = ZoneInfo(timezone)
    return now - due > _ON_TIME and due.astimezone(zone).date() < now.astimezone(zone).date()
