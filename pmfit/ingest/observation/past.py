"""The log as it stood on a past date."""

from datetime import date

from pmfit.config import Project
from pmfit.history import History
from pmfit.ingest.log import Log
from pmfit.ingest.observation.observe import NothingObservedError, observe


def known_on(log: Log | None, project: Project, day: date) -> History | None:
    """None where there is no log, or nothing had been observed by then."""
    try:
        return None if log is None else observe(log, project, day)
    except NothingObservedError:
        return None
