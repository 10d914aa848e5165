"""How far a long step has come, and how long it has to go."""

import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import accumulate
from typing import TypeVar

Value = TypeVar("Value")

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 1.0
_SECONDS_BETWEEN_LASTING_LINES = 30.0


def time_left(seconds: float, done: float, to_do: float) -> str:
    return f", about {timedelta(seconds=round(seconds / done * to_do))} left" if done and to_do else ""


def tracked(step: str, results: Iterable[Value], sizes: Sequence[float]) -> Iterator[Value]:
    """The results of jobs of these sizes, with lines in the log as they come. A few are marked to be kept in a file."""
    logger.info("%s", step)
    began = said = kept = time.monotonic()
    total = sum(sizes)
    for count, (result, done) in enumerate(zip(results, accumulate(sizes), strict=True), start=1):
        if (now := time.monotonic()) - said >= _SECONDS_BETWEEN_LINES and count < len(sizes):
            lasting = now - kept >= _SECONDS_BETWEEN_LASTING_LINES
            left = time_left(now - began, done, total - done)
            logger.info("%s: %s of %s%s", step, f"{count:,}", f"{len(sizes):,}", left, extra={"lasting": lasting})
            said, kept = now, now if lasting else kept
        yield result
