"""What a work order's status says of whether the work was done."""

from typing import Any

import numpy as np

from pmfit.ingest.parsing.cells import Coded
from pmfit.ingest.parsing.words import is_listed, says

UNKNOWN, DONE, OPEN, NEVER = range(4)
_MOST_WORDS = 10_000


def state_of(status: str) -> int:
    """SAP writes several codes in one cell, as in `CLSD NCMP PRC`: closed, though never carried out."""
    if is_listed(status, "never_done") or says(status, "never_done_stems"):
        return NEVER
    if is_listed(status, "still_open"):
        return OPEN
    if is_listed(status, "done") or says(status, "done_codes"):
        return DONE
    if says(status, "open_codes"):
        return OPEN
    return NEVER if says(status, "created_codes") else UNKNOWN


def read_states(statuses: Coded) -> Any:
    """Each row's state."""
    states = np.full(len(statuses.values), UNKNOWN, np.int8)
    if len(states) <= _MOST_WORDS:
        states[:] = [state_of(status) for status in statuses.values.to_pylist()]
    return statuses.spread(states, UNKNOWN)
