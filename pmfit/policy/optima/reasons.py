"""Why each group's optimum is what it is, and where the evidence for it is thin."""

import math
from collections.abc import Iterator

from pmfit.policy.fleet import Fleet
from pmfit.policy.interval import why_no_interval
from pmfit.policy.optima.search import Optima
from pmfit.policy.prices import GroupPrices
from pmfit.present.wording import Phrase, phrase

_CONVINCING, _ESTABLISHED = 0.9, 0.975


def optimum_reasons(optima: Optima, fleet: Fleet, prices: GroupPrices) -> list[list[Phrase]]:
    """A few sentences for each group; none where it has no optimum."""
    interval, today, fits = optima.interval_days, fleet.current_interval_days, fleet.fits
    about_today, extrapolated, longest = optima.is_near(today), fleet.is_extrapolated(interval), fleet.longest_days

    def why(at: int) -> Iterator[Phrase]:
        if math.isfinite(interval[at]):
            yield phrase("interval_pays")
            if about_today[at]:
                yield phrase("today_is_near")
            elif not fits.renews[at] and math.isinf(today[at]):
                none_so_old = optima.proposed_cost_per_day[at] == optima.current_cost_per_day[at]
                yield phrase("nothing_saved_yet" if none_so_old else "saving_on_old_assets")
        elif optima.wear_unproven[at]:
            yield phrase("wear_unproven", days=optima.best_finite_days[at])
        elif optima.best_finite_days[at] > longest[at]:
            yield phrase("wear_too_slow")
        elif (fit := fits.selected[at]) is not None and fit.spec.constant:
            yield phrase("rate_constant", n=round(fit.n_failures))
        else:
            dearer = fits.renews[at] and prices.planned_cost[at] >= prices.failure_cost[at]
            yield why_no_interval(optima.wear[at] > 0, dearer)

    def cautions(at: int) -> Iterator[Phrase]:
        finite = math.isfinite(interval[at])
        if finite and optima.upper_days[at] == math.inf:
            yield phrase("wear_evidence_weak")
        if prices.detection_share[at] > 0 and optima.wear[at] > 0 and optima.probability_wear[at] < _ESTABLISHED:
            yield phrase("monitoring_may_miss")
        if extrapolated[at]:
            code = "interval_beyond_ages" if finite else "no_jobs_beyond_ages"
            yield phrase(code, days=interval[at], oldest=fits.trusted_age_days[at])
        if not finite and math.isfinite(optima.lower_days[at]) and math.isfinite(today[at]):
            yield phrase("wear_not_ruled_out", days=optima.lower_days[at])
        if optima.probability_better[at] < _CONVINCING and not about_today[at]:
            yield phrase("change_unconvincing", chance=optima.probability_better[at])

    return [[] if math.isnan(days) else [*why(at), *cautions(at)] for at, days in enumerate(interval)]
