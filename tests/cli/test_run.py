import re
import tomllib

import duckdb
import pytest

from pmfit.demo.railway import TYPES, write_railway
from tests.support import ROOT, assert_one_screen


def test_the_demo_finds_its_truth_and_a_repeat_adds_nothing(cli, tmp_path):
    demo = cli("demo", ".", "--json").json()
    assert (demo["rows_merged"], demo["rows_rejected"]) == (4, 3)
    chosen = {fit["group_key"]: fit for fit in demo["fits"] if fit["selected"]}
    assert sum(fit["n_failures"] for fit in chosen.values()) == 2348
    shapes = {(row["group_key"], row["model"]): row for row in demo["parameters"] if row["parameter"] == "shape"}
    policies = {row["group_key"]: row["policy"] for row in demo["intervals"]}
    for device in TYPES:
        assert policies[device.name] == ("interval" if device.shape > 1 else "run_to_failure")
        if device.shape > 1:
            shape = shapes[device.name, chosen[device.name]["model"]]
            assert shape["lower"] < device.shape < shape["upper"]

    assert all("code" in notice for notice in demo["notices"])
    assert_one_screen(again := cli("demo", "."))
    assert "142 days" in again.out and "NPV" in again.out
    printed = cli("demo", ".", "--verbose").out
    for expected in ("true parameters", "peak_day_of_year", "k1 failures", "NPV", "Assumptions"):
        assert expected in printed
    with duckdb.connect(tmp_path / "pmfit.duckdb", read_only=True) as store:
        counts = store.sql("SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM fits_history)").fetchall()
    assert counts == [(1, len(demo["fits"]))]


def test_the_demo_overwrites_nobodys_files(cli, tmp_path):
    (tmp_path / "events.csv").write_text("mine")
    refused = cli("demo", ".")
    assert (refused.code, "events.csv" in refused.err) == (2, True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("events.csv", "mine")]


def test_the_railway_in_config_and_data_is_the_demos(tmp_path):
    written = tomllib.loads(write_railway(tmp_path).project_file.read_text("utf-8"))
    kept = tomllib.loads((ROOT / "config" / "railway.toml").read_text("utf-8"))
    for ours, theirs in ((kept["assets"], written["assets"]), (kept["events"][0], written["events"][0])):
        assert (ROOT / "config" / ours.pop("path")).read_text() == (tmp_path / theirs.pop("path")).read_text()
    assert kept | {"store": ""} == written | {"store": ""}


@pytest.mark.slow
def test_from_a_bare_export_to_an_interval(cli, tmp_path):
    write_railway(tmp_path / "export")
    without_costs = cli("run", "export/events.csv", "--assets", "export/assets.csv")
    assert_one_screen(without_costs)
    assert "The assets most likely to fail" in without_costs.out
    assert "[costs]" in without_costs.err
    costs = ["--planned-cost", 16500, "--failure-cost", 90000]
    assert_one_screen(priced := cli("run", "export/events.csv", "--assets", "export/assets.csv", *costs))
    assert "lengthen to every" in priced.out


@pytest.mark.parametrize(
    ("project", "said"),
    [
        ("[fit]\nrepiar = 'renew'", "Did you mean 'repair'?"),
        ("timezone = 'Europe/Moskow'", "Did you mean 'Europe/Moscow'?"),
        ("[costs]\nplanned = -3", "costs.planned: Input should be greater than 0 (it is -3)"),
        ("[observation]\nmerge_within = '5 ms'", "is not a duration"),
        ("[[events]]\npath = '${PMFIT_NOT_SET}/log.csv'", "PMFIT_NOT_SET"),
        ("[[events]]\npath = 'absent.csv'", "absent.csv"),
        ("store = ", "not valid TOML"),
        ("", "There is no log to read"),
    ],
)
def test_a_wrong_project_file_is_explained(cli, tmp_path, project, said):
    (tmp_path / "pmfit.toml").write_text(project)
    finished = cli("run")
    assert (finished.code, finished.out) == (2, "")
    assert said in finished.err


def test_a_name_cannot_drive_the_terminal(cli, tmp_path):
    rows = [f"a{n},\x1b[2J[red]pump,2020-01-{n + 10}" for n in range(9)]
    (tmp_path / "log.csv").write_text("\n".join(["asset_id,asset_type,occurred_at", *rows]))
    finished = cli("run", "log.csv")
    assert "[2J[red]pump" in finished.out
    assert "\x1b" not in finished.out + finished.err


def test_the_tutorial_shows_what_its_export_gives(cli):
    finished = cli("run", "--config", ROOT / "config" / "pumps.toml", "--db", "pumps.duckdb")
    assert_one_screen(finished)
    page = (ROOT / "docs" / "your-own-log.md").read_text("utf-8")
    told, shown = (re.findall(r"^(\w+) .* (\w+) to every (\d+) days ", text, re.M) for text in (finished.out, page))
    assert [row[:2] for row in told] == [row[:2] for row in shown] == [("Pump", "shorten"), ("Fan", "lengthen")]
    # The intervals lie on a grid, and neighbours near the least cost all but tie.
    assert [int(row[2]) for row in told] == pytest.approx([int(row[2]) for row in shown], rel=0.15)
