import math

import numpy as np
import pandas as pd
import pytest

from pmfit.errors import InputError
from tests.analyses.support import Z, analysed, exponential_group, messages, tables_of, unfitted_group, weibull_group


def claims(tables=None, **settings):
    return analysed({"warranty": settings}, tables).tables["warranty_claims"]


def test_survival_over_another_term():
    # 0.9 ^ (3 / 2); the paper counts each unit's first failure only.
    row = claims(life={"survival": 0.9, "over": "2y"}, terms="3y", units=100, remedy="once", claim_cost=10).iloc[0]
    assert row["survival"] == pytest.approx(0.853815, abs=5e-7)
    assert (row["expected_claims"], row["expected_cost"]) == pytest.approx((14.6185, 146.185), abs=5e-4)


def test_the_longest_term_and_its_bounds_come_from_the_fit():
    tables = tables_of(exponential_group("g", 1e-3, 0.3))
    row = claims(tables, life={"group": "g"}, units=50, claim_cost=10, claim_budget=100).iloc[0]
    assert (row["basis"], row["term_days"], row["expected_cost"]) == ("budget", pytest.approx(200), pytest.approx(100))
    spread = np.log(row[["term_lower_days", "term_upper_days"]].astype(float) / 200)
    assert spread.tolist() == pytest.approx([-0.3 * Z, 0.3 * Z], abs=0.09)  # the scatter of a quantile of 500 draws
    assert row["expected_cost_upper"] == pytest.approx(100 * 200 / row["term_lower_days"], rel=1e-4)


@pytest.mark.parametrize(
    ("repair", "remedy", "expected"),
    # H(2 scales) = 4; the renewal function of shape 2 there, by the power series in tests/analyses/test_claims.py.
    [("minimal", "repair", 4.0), ("renew", "replace", 1.894)],
)
def test_the_remedy_follows_the_groups_kind_of_repair(repair, remedy, expected):
    tables = tables_of(weibull_group("g", 2, 600, repair))
    output = analysed({"warranty": {"life": {"group": "g"}, "terms": [300, 1200]}}, tables)
    rows = output.tables["warranty_claims"]
    assert (rows["remedy"][1], rows["expected_claims"][1]) == (remedy, pytest.approx(expected, abs=1e-3))
    assert rows["extrapolated"].tolist() == [False, True]
    assert "has no `remedy`" in messages(output) and "past the oldest age" in messages(output)


def test_a_term_younger_than_the_assets_of_the_log_is_flagged():
    tables = tables_of(weibull_group("g", 2, 3000))
    tables["curves"] = pd.DataFrame({"group_key": ["g"], "from_age_days": [400.0]})
    output = analysed({"warranty": {"life": {"group": "g"}, "terms": [365, 900]}}, tables)
    assert output.tables["warranty_claims"]["extrapolated"].tolist() == [True, False]
    assert "few assets younger than 400 days" in messages(output)


def test_a_budget_that_covers_every_unit():
    row = claims(life={"mean_life": 9}, remedy="once", claim_cost=1, claim_budget=5).iloc[0]
    assert row["status"] == "no_limit" and math.isnan(row["term_days"])


def test_a_group_with_no_fit_gives_a_status_and_the_levels_still_come():
    level = {"floor": 0.5, "replacement": {"build_cost": 1, "build_exponent": 2}}
    settings = {"life": {"group": "g"}, "terms": 90, "units": 8, "level": level}
    tables = analysed({"warranty": settings}, tables_of(unfitted_group("g"))).tables
    assert tables["warranty_claims"]["status"].tolist() == ["no_fit"]
    assert tables["warranty_levels"]["total_cost"].tolist() == [8 * 1.5 * 0.25]
    assert tables["warranty_levels"]["published_reliability"].isna().all()  # it would be 4 / 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "give `terms`"),
        ({"terms": 5}, "need a `life`"),
        ({"life": {"mean_life": 5}, "claim_budget": 5}, "needs a `claim_cost`"),
        ({"life": {"mean_life": 5}, "terms": 0}, "greater than 0"),
        ({"level": {"floor": 0.9, "ceiling": 0.8}}, "above the ceiling"),
    ],
)
def test_wrong_settings_are_explained(settings, words):
    with pytest.raises(InputError, match=words):
        claims(**settings)
