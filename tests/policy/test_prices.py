import numpy as np
import pytest

from pmfit.config import parse_project
from pmfit.errors import InputError
from tests.policy.stated_fleets import Decided, Group

MEANS = {"mean_material_cost": 49_500.0, "mean_downtime_hours": 2.5, "mean_labour_hours": 4.0}


def test_the_papers_failure_is_its_repair_and_the_crews_journey():
    decided = Decided(Group("points", log=MEANS), costs={"planned": 16_500, "downtime_per_hour": 9_500})
    assert decided.row("costs")["failure_cost"] == 73_250
    assert "leaves out labour" in decided.said("assumption")


def test_stated_parts_beat_the_log_and_the_weight_multiplies_them():
    """The airfield paper's event cost."""
    parts = {"materials": 95_000, "labour_hours": 14, "labour_per_hour": 2_800, "downtime_hours": 6}
    decided = Decided(
        Group("lights", log=MEANS), costs={"planned": 1, "downtime_per_hour": 180_000, "weight": 1.35, **parts}
    )
    assert decided.row("costs")["failure_cost"] == pytest.approx(1_639_170)
    assert "leaves out" not in decided.said("assumption")


def test_a_key_beats_a_type_which_beats_the_section():
    groups = [Group(key, log={"asset_type": key.split()[0], **MEANS}) for key in ("pump / A", "pump / B", "fan / A")]
    overrides = {"pump": {"planned": 2, "failure": 20}, "pump / B": {"downtime_per_hour": 100}}
    table = Decided(*groups, costs={"planned": 1, "failure": 10, "groups": overrides}).tables["costs"]
    assert table["planned_cost"].tolist() == [2, 2, 1]
    assert table["failure_cost"].tolist() == [20, 49_750, 10]


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ({"planned": 1}, "Add `failure`"),
        ({"planned": 1, "materials": 5, "downtime_per_hour": 9}, "Add `downtime_hours`"),
        ({"failure": 5}, "Add `planned`"),
    ],
)
def test_a_missing_price_is_never_zero(costs, words):
    decided = Decided(Group("pump"), costs=costs)
    assert decided.row("costs")[["planned_cost", "failure_cost"]].isna().any()
    assert decided.row("intervals")["policy"] is None and "cost" in decided.row("intervals")["reason"]
    assert words in decided.said("warning")


def test_a_group_with_no_means_borrows_the_others_and_says_so():
    decided = Decided(Group("old", log=MEANS), Group("new"), costs={"planned": 1, "downtime_per_hour": 9_500})
    assert decided.row("costs", "new")["failure_cost"] == 73_250
    assert "new: The log has no downtime hours" in decided.said("assumption")


def test_todays_interval_and_the_detection_share():
    groups = [Group(key, log={"observed_interval_days": 88.0}) for key in "abc"]
    policy = {"groups": {"b": {"current_interval": "4w"}, "c": {"current_interval": "none"}}}
    monitoring = {"detection_share": 0.6, "groups": {"c": {"detection_share": 0}}}
    table = Decided(*groups, policy=policy, monitoring=monitoring).tables["costs"]
    np.testing.assert_array_equal(table["current_interval_days"], [88, 28, np.nan])
    assert table["detection_share"].tolist() == [0.6, 0.6, 0]


def test_a_name_that_matches_nothing_is_reported():
    decided = Decided(Group("points"), policy={"groups": {"pionts": {"current_interval": 30}}})
    assert "[policy.groups.pionts] matches no group" in decided.said("warning")
    assert "Did you mean 'points'" in decided.said("warning")


def test_without_costs_there_is_one_notice_and_no_table():
    decided = Decided(Group("pump", criticality="1"), costs=None)
    assert not {"costs", "intervals"} & set(decided.tables)
    assert len(decided.notices) == 1 and "[costs]" in decided.notices[0].message


def test_a_whole_cost_with_a_priced_part_is_refused():
    with pytest.raises(InputError, match="as `materials`"):
        parse_project({"costs": {"failure": 49_500, "downtime_per_hour": 9_500}})
