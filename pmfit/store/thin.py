"""Keeping a store small, where its user asks for that."""

import logging
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from pmfit.config.storage import Storage
from pmfit.notices import Notice
from pmfit.results import Run
from pmfit.store.connection import Connection
from pmfit.store.layout import current_layout, internal
from pmfit.store.write import REPLACED, delete_runs, drop_unused_rejects

logger = logging.getLogger(__name__)

LARGE_BYTES = 500e6
_THINNED_WITH_ASSETS = ("outlook", "finding_points")  # bulky, and of use for the newest date alone


def survivors(dates: Iterable[date], after: float | None, period: str) -> set[date]:
    """The as-of dates that thinning keeps: those within `after` days of the newest, and the first of each period."""
    newest_first = sorted(dates, reverse=True)
    if after is None:
        return set(newest_first)
    recent = {day for day in newest_first if (newest_first[0] - day).days <= after}
    return recent | set({_period(day, period): day for day in newest_first}.values())


def thin(connection: Connection, runs: Sequence[Run], settings: Storage) -> None:
    """Drop the good runs that do not survive, the old bad runs and replaced alerts, and old rows about assets."""
    good = sorted(run.as_of for run in runs if run.status == "ok")
    if good and settings.thin_after is not None:
        kept = survivors(good, settings.thin_after, settings.thin_to)
        old = [run for run in runs if (good[-1] - run.as_of).days > settings.thin_after]
        if dropped := [day for day in good if day not in kept]:
            logger.info("Thinned as-of dates, by [storage] thin_after: %d, the last %s.", len(dropped), dropped[-1])
        delete_runs(connection, [run.run_id for run in old if run.status != "ok" or run.as_of not in kept])
        connection.execute(
            f"DELETE FROM {internal('alerts')} WHERE {REPLACED} AND DATE '{good[-1]}' - as_of > {settings.thin_after}"
        )
        drop_unused_rejects(connection)
    if dropped := sorted(set(good) - survivors(good, settings.thin_assets_after, settings.thin_to)):
        for table in current_layout().tables.values():
            if table.name in _THINNED_WITH_ASSETS or any(column.name == "asset_id" for column in table.columns):
                connection.execute(f"DELETE FROM {internal(table.name)} WHERE as_of IN ?", [dropped])


def growth_notices(path: Path, settings: Storage) -> list[Notice]:
    """A warning for a large store of which more could be thinned."""
    if settings.thin_after is not None or not path.exists() or (size := path.stat().st_size) < LARGE_BYTES:
        return []
    key = "thin_assets_after" if settings.thin_assets_after is None else "thin_after"
    return [Notice.of("store_large", megabytes=size / 1e6, key=key)]


def _period(day: date, period: str) -> tuple[int, ...]:
    return {"week": day.isocalendar()[:2], "month": (day.year, day.month), "year": (day.year,)}[period]
