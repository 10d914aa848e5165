"""Doing a step on every shard, and again on those that misjudged a fact about the whole log."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar, cast

from pmfit.errors import InputError
from pmfit.progress import tracked
from pmfit.runner import Runner
from pmfit.tally import Tally, Totals, as_part, totals_of

Job = TypeVar("Job")
Value = TypeVar("Value")


@dataclass(frozen=True)
class _Try(Generic[Value]):
    value: Value | InputError
    tally: Tally


def in_agreement(
    runner: Runner, name: str, step: str, work: Callable[[Job], Value], jobs: Sequence[Job]
) -> tuple[list[Value], list[Tally]]:
    """Each round settles at least the first question that was still open, so the rounds end."""
    tries: dict[int, _Try[Value]] = {}
    known: Totals = {}
    to_do = list(range(len(jobs)))
    while to_do:
        with closing(runner.stream(name, partial(_try, work, known), [jobs[at] for at in to_do])) as stream:
            tries |= zip(to_do, tracked(step, stream, [1] * len(to_do)), strict=True)
        known = totals_of(each.tally for each in tries.values())
        to_do = [at for at, each in tries.items() if not each.tally.stands(known)]
        asked = {key for each in tries.values() for key, *_ in each.tally.decisions}
        known = {key: known[key] for key in asked}
    # A shard that stopped gave no figures from there on, so only the earliest error can be trusted.
    for failed in sorted(tries.values(), key=lambda each: len(each.tally.decisions)):
        if isinstance(failed.value, InputError):
            raise failed.value
    return [cast(Value, each.value) for each in tries.values()], [each.tally for each in tries.values()]


def _try(work: Callable[[Job], Value], known: Totals, job: Job) -> _Try[Value]:
    with as_part(known) as tally:
        try:
            return _Try(work(job), tally)
        except InputError as error:
            return _Try(error, tally)
