"""A long table is read and fitted in parts, side by side. Here a few rows count as many."""

import numpy as np
import pandas as pd
import pytest

from pmfit.errors import InputError
from pmfit.ingest import table
from pmfit.ingest.life import life_cells, life_fits
from pmfit.ingest.life.life_fits import fit_life_table


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(table, "_ROWS_AT_ONCE", 7)
    monkeypatch.setattr(life_cells, "_MANY_ROWS", 7)
    monkeypatch.setattr(life_fits, "_ROWS_AT_ONCE", 25)


@pytest.mark.parametrize("order", [["group"], ["status", "group"], ["time"]])
def test_each_group_gets_the_fit_that_it_gets_alone(tmp_path, order):
    rng = np.random.default_rng(1)
    groups = np.repeat(["a", "b", "c", "d", "e"], [10, 60, 10, 10, 20])
    status = rng.choice(["failed", "censored"], len(groups), p=[0.8, 0.2])
    lives = pd.DataFrame({"group": groups, "time": 1 + 100 * rng.weibull(2, len(groups)), "status": status})
    lives.sort_values(order).to_csv(tmp_path / "lives.csv", index=False)
    fits = fit_life_table(tmp_path / "lives.csv", by="group", models="weibull").groups
    assert list(fits) == ["a", "b", "c", "d", "e"]
    for group, rows in lives.groupby("group"):
        alone = fit_life_table(rows[["time", "status"]], models="weibull").selected()
        assert fits[group][0].values() == pytest.approx(alone.values())


@pytest.mark.parametrize("line", ["Total,30", ",", "hours,note", " , ", '"",""'])
def test_a_row_that_is_no_record_is_left_out_of_any_part(tmp_path, line):
    (tmp_path / "t.csv").write_text("hours,note\n" + "5,a\n" * 20 + f"{line}\n6,b\n")
    assert table.read_table(tmp_path / "t.csv").index.tolist() == [*range(2, 22), 23]


def test_a_bad_cell_is_named_as_in_a_short_table(tmp_path):
    (tmp_path / "t.csv").write_text("hours,status\n" + "5,failed\n" * 20 + "soon,failed\n")
    with pytest.raises(InputError, match="row 22: 'hours' is 'soon'"):
        fit_life_table(tmp_path / "t.csv")
