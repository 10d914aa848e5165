import numpy as np

from benchmarks.known_truth import serviced_fleet
from pmfit.models.curves import RiskSet, well_observed_until
from pmfit.models.draws import draw_each
from pmfit.models.fitters.fitting import fit_groups
from pmfit.models.spells import Spells, joined
from pmfit.models.stacks import pick, stacks

MODELS = ["exponential", "weibull", "modified_weibull", "seasonal_weibull"]


def fleets():
    rng = np.random.default_rng(0)
    kinds = (200, 3.0, 0.0), (900, 0.7, 0.9), (20, 2.0, 0.5), (400, 1.0, 1.0)
    return [serviced_fleet(rng, size, shape, 220.0, base_rate=1e-3, amplitude=swing) for size, shape, swing in kinds]


def test_fits_hazards_and_draws_are_the_same_in_company():
    parts = fleets()
    fits = [fit for group in fit_groups(*joined(parts), MODELS) for fit in group]
    alone = [fit for part in parts for fit in fit_groups(part, [0, len(part)], MODELS)[0]]
    assert [(fit.status, fit.reason, fit.values()) for fit in fits] == [(a.status, a.reason, a.values()) for a in alone]
    usable = [fit for fit in fits if fit.usable]
    for places, hazard in stacks(usable):
        some = [usable[place] for place in places]
        draws = draw_each(some, 7, [np.random.default_rng(place) for place in places])
        for row, fit in enumerate(some):
            assert pick(hazard, row) == fit.hazard()
            for name, values in fit.draw(7, np.random.default_rng(places[row])).items():
                np.testing.assert_allclose(draws[name][row], values, rtol=1e-12)


def test_no_spells_have_no_risk_set():
    nothing = Spells(*np.empty((3, 0)))
    assert not len(RiskSet(nothing).at_risk) and well_observed_until(nothing) == 0
