"""Choosing one of a group's fits, and the reasons that several models give for having none."""

from collections.abc import Iterable

from pmfit.models.fit import Fit

NO_FAILURES = "No failures were observed."
RISES_FOR_EVER = "Every failure is at the oldest age seen, so the likelihood rises for ever as the spread shrinks."
UNEARNED_SEASON = "The season was dropped: the data do not support it."
UNEARNED_WEAR = "The shape is held at 1: the data do not support wear."

_FAILURES_PER_PARAMETER = 5
_FAILURES_FOR_A_SEASON = 30
"""BIC takes noise for a season in about one fleet in n, with n failures."""


def failures_needed(n_parameters: int, seasonal: bool = False) -> int:
    """How many failures can carry a model."""
    if seasonal:
        return max(_FAILURES_FOR_A_SEASON, _FAILURES_PER_PARAMETER * n_parameters)
    return _FAILURES_PER_PARAMETER * max(n_parameters - 1, 0)


def too_few(needed: int) -> str:
    return f"This model needs at least {needed} failures."


def select(fits: Iterable[Fit]) -> Fit | None:
    """The usable fit with the lowest BIC, among those that the failures can carry.

    If they can carry none, the simplest that has no more parameters than failures. Ties go to the first.
    """
    usable = [fit for fit in fits if fit.usable]
    carried = [fit for fit in usable if fit.n_failures >= failures_needed(fit.n_parameters)]
    if carried:
        return min(carried, key=lambda fit: round(fit.bic, 6))
    possible = [fit for fit in usable if fit.n_failures >= fit.n_parameters]
    return min(possible, key=lambda fit: (fit.n_parameters, fit.bic), default=None)
