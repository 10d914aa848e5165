import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmfit.analyses.system.redundancy import row_risk


def failure_probability(unit_risks, max_out, no_neighbours=False):
    return -math.expm1(-row_risk(np.array([unit_risks], dtype=float), max_out, no_neighbours)[0])


def enumerated(unit_risks, max_out, no_neighbours):
    """The chance of failing, summed over every pattern of units out."""
    total = 0.0
    for pattern in itertools.product((False, True), repeat=len(unit_risks)):
        if sum(pattern) > max_out or (no_neighbours and any(a and b for a, b in itertools.pairwise(pattern))):
            total += math.prod(
                -math.expm1(-r) if out else math.exp(-r) for r, out in zip(unit_risks, pattern, strict=True)
            )
    return total


def exact_for_like_units(n, out, max_out, no_neighbours):
    """In rational arithmetic. j of n units can be out with no two adjacent in C(n - j + 1, j) ways."""
    ways = [math.comb(n - j + 1 if no_neighbours else n, j) for j in range(max_out + 1)]
    rest = (1 - out) ** (n - max_out)
    return float(1 - rest * sum(count * out**j * (1 - out) ** (max_out - j) for j, count in enumerate(ways)))


@given(st.lists(st.floats(-25, 2).map(math.exp), min_size=1, max_size=9), st.integers(0, 10), st.booleans())
def test_agrees_with_enumeration(risks, max_out, no_neighbours):
    expected = enumerated(risks, max_out, no_neighbours)
    assert failure_probability(risks, max_out, no_neighbours) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("no_neighbours", [False, True])
def test_every_length_and_limit_agrees_with_enumeration(no_neighbours):
    rng = np.random.default_rng(1)
    for n in range(1, 11):
        risks = rng.exponential(0.4, n)
        for max_out in range(n + 1):
            expected = enumerated(risks, max_out, no_neighbours)
            assert failure_probability(risks, max_out, no_neighbours) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("n", "out", "max_out", "no_neighbours"),
    [
        (5000, Fraction(1, 380_000), 3, False),
        (5000, Fraction(1, 2_200_000), 3, True),
        (3001, Fraction(1, 40), 131, False),
    ],
)
def test_thousands_of_lights_near_one_in_a_billion(n, out, max_out, no_neighbours):
    expected = exact_for_like_units(n, out, max_out, no_neighbours)
    assert 3e-10 < expected < 3e-9
    found = failure_probability([-math.log1p(-out)] * n, max_out, no_neighbours)
    assert found == pytest.approx(expected, rel=1e-11, abs=0)


def test_thousands_of_unlike_lights_agree_with_a_walk_along_the_row():
    risks = np.random.default_rng(2).uniform(1e-7, 8e-7, 4000)
    last_up, last_out, failed = [1.0, 0.0, 0.0], [0.0, 0.0, 0.0], 0.0  # by the number out so far
    for risk in risks:
        out = -math.expm1(-risk)
        failed += out * (sum(last_out) + last_up[2])
        last_up, last_out = (
            [(1 - out) * (a + b) for a, b in zip(last_up, last_out, strict=True)],
            [0.0, out * last_up[0], out * last_up[1]],
        )
    assert 1e-9 < failed < 3e-9
    assert failure_probability(risks, 2, True) == pytest.approx(failed, rel=1e-11, abs=0)


def test_a_tiny_chance_of_working_keeps_its_digits():
    # Of 100 units that each work with chance 1/2, at most one is out in 101 of the 2^100 patterns.
    assert row_risk(np.full((1, 100), math.log(2)), 1)[0] == pytest.approx(100 * math.log(2) - math.log(101), rel=1e-12)


def test_units_sure_to_fail_or_to_work():
    assert failure_probability([math.inf, 0, math.inf], 2, True) == 0
    assert failure_probability([0, math.inf, math.inf], 2, True) == 1


def test_rows_do_not_mix_across_batches():
    risks = np.random.default_rng(3).exponential(1e-3, (70, 3000))
    together = row_risk(risks, 2)
    assert together[[0, 40, 69]] == pytest.approx([row_risk(risks[[row]], 2)[0] for row in (0, 40, 69)], rel=1e-13)


@pytest.mark.parametrize("out", [1e-7, 0.003, 0.1])
def test_dropping_unlikely_counts_loses_no_digit(out):
    """So many may be out that only neighbours matter, for which a walk along the row is exact."""
    last_up, last_out, broken = 1.0, 0.0, 0.0
    for _ in range(2000):
        last_up, last_out, broken = (last_up + last_out) * (1 - out), last_up * out, broken + last_out * out
    risk = row_risk(np.full((1, 2000), -math.log1p(-out)), 500, no_neighbours=True)[0]
    assert (-math.expm1(-risk), math.exp(-risk)) == pytest.approx((broken, last_up + last_out), rel=1e-10, abs=0)
