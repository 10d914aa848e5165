import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from pmfit.ingest.quality import recording_gaps

LOG = """\
Equipment;Failure date;Work type;Downtime, min;Status;"Remark ""1\"""
P-1;14.01.2023;Breakdown;30;Done;seal
P-1;14.01.2023;Breakdown;30;Done;seal
P-2;03.02.2023;PM;60;Done;
P-2;04.02.2023;Breakdown;60;Cancelled;
P-9;05.02.2023;Breakdown;60;Done;
P-2;06.02.2023;Paint "A";60;Done;
"""


@pytest.fixture
def files(cli):
    Path("log.csv").write_text(LOG)
    Path("assets.csv").write_text("Equipment,Equipment type\nP-1,Pump\nP-2,Pump\nP-3,Fan\nP-3,Pump\n")
    return "log.csv", "--assets", "assets.csv"


def pick(**choices):
    text = Path("pmfit.toml").read_text()
    for key, choice in choices.items():
        text, count = re.subn(rf'(?m)^{key} = "\?"', f'{key} = "{choice}"', text)
        assert count == 1, key
    Path("pmfit.toml").write_text(text)


def test_check_reports_what_became_of_each_row(cli, files):
    report = cli("check", *files, "--json").json()
    assert [report[f"rows_{fate}"] for fate in ("read", "used", "merged", "filtered", "rejected")] == [6, 2, 1, 1, 2]
    assert report["unknown_assets"] == [{"value": "P-9", "n_rows": 1}]
    assert report["unmapped_words"] == [{"value": 'Paint "A"', "n_rows": 1}]
    assert [(row["group_key"], row["n_assets"], row["n_failures"]) for row in report["groups"]] == [
        ("Fan", 1, 0),
        ("Pump", 2, 1),
    ]
    text = cli("check", *files).out
    for words in ("6 read = 2 used", "exact repeat", "log.csv, row 6: Equipment = 'P-9'", "assets.csv, row 5"):
        assert words in text
    assert not list(Path().glob("*.duckdb*"))


def test_check_explains_a_log_with_no_usable_row(cli):
    Path("log.csv").write_text("asset,date\n,2023-01-01\n")
    done = cli("check", "log.csv")
    assert done.code == 2
    assert "missing asset id" in done.out
    assert cli("check").code == 2


def test_gaps_are_found_and_not_imagined():
    days = np.sort(np.random.default_rng(0).uniform(18000, 20000, 600))
    assert recording_gaps(days, "UTC").empty
    [gap] = recording_gaps(days[(days < 19000) | (days > 19120)], "UTC").itertuples()
    assert gap.after < date(1970, 1, 1) + timedelta(19060) < gap.until
    assert 120 <= gap.days < 140


@pytest.mark.parametrize("config", ["pmfit.toml", "project/other.toml"])
def test_the_file_that_init_writes_reads_the_log_as_a_bare_run_does(cli, files, config):
    bare = cli("check", *files, "--json").json()
    assert cli("init", *files, "--config", config).code == 0
    assert cli("check", "--config", config, "--json").json() | {"notices": []} == bare | {"notices": []}
    assert 'units = { downtime_hours = "min" }' in Path(config).read_text()
    assert '# "Paint \\"A\\"" = "ignore" # 1 row' in Path(config).read_text()


def test_init_does_not_overwrite(cli, files):
    Path("pmfit.toml").write_text("# mine")
    assert cli("init", *files).code == 2
    assert cli("init", *files, "--force", "--config", "log.csv").code == 2
    assert (Path("pmfit.toml").read_text(), Path("log.csv").read_text()) == ("# mine", LOG)
    assert cli("init", *files, "--force").code == 0


def test_where_a_bare_run_stops_the_user_only_has_to_pick(cli):
    Path("log.csv").write_text("Asset;Date A;Date B;Work type;Cost\nP;01/02/2023;03/04/2023;Z1;1.500\n")
    stopped = cli("check", "log.csv")
    assert (stopped.code, "pmfit init" in stopped.err) == (2, True)
    assert "date_order, decimal, occurred_at, Z1" in cli("init", "log.csv").out
    assert 'replace the "?" of' in cli("check").err
    pick(date_order="mdy", decimal=",", occurred_at="Date B", Z1="failure")
    assert cli("check", "--json").json()["as_of"] == "2023-03-05"
    assert cli("check", "log.csv", "--json").json()["as_of"] == "2023-03-05"


def test_init_asks_for_the_sheet(cli):
    book = openpyxl.Workbook()
    for year, sheet in ((2022, book.active), (2023, book.create_sheet("New"))):
        for row in (["asset", "date"], ["P", date(year, 1, 1)], ["Q", date(year, 1, 2)]):
            sheet.append(row)
    book.save("log.xlsx")
    assert cli("init", "log.xlsx").code == 0
    pick(sheet="New")
    assert cli("check", "--json").json()["as_of"] == "2023-01-03"


def test_check_and_init_show_the_reading(cli):
    Path("log.csv").write_text("Pump,Date\nP-1,2023-01-01\nP-2,2023-03-02\nP-2,2023-12-31\n")
    for command in ("check", "init"):
        shown = " ".join(cli(command, "log.csv").out.split())
        assert "asset_id Pump P-1, P-2" in shown
        assert "3 failures of 2 assets: 1.5 per asset and year" in shown
        assert "P-2: 2023-03-02 failure after 60 d; 2023-12-31 failure after 304 d" in shown


@pytest.fixture
def replies(monkeypatch):
    waiting = []
    monkeypatch.setattr("pmfit.cli.init._has_terminal", lambda: True)
    monkeypatch.setattr("builtins.input", lambda prompt: waiting.pop(0))
    return waiting


def test_at_a_terminal_init_asks_and_offers_the_values(cli, replies):
    Path("log.csv").write_text("Asset;Date A;Date B;Work type;Cost\nP;01/02/2023;03/04/2023;Z1;1.500\n")
    replies += ["7", "2", "1", "2", "2"]  # no such choice; Date B; a failure; month first; a decimal comma
    assert '2. "Date B": 03/04/2023' in cli("init", "log.csv").out
    report = cli("check", "--json").json()
    assert (report["as_of"], report["columns"][-1]["field"], replies) == ("2023-03-05", "material_cost", [])


@pytest.mark.parametrize(("reply", "section"), [("1", "spells"), ("3", "events")])
def test_init_asks_whether_two_dates_are_a_run_or_an_outage(cli, replies, reply, section):
    rows = [f"W{n},{year}-01-0{n},{year}-12-2{n}" for n in (1, 2, 3) for year in (2020, 2021, 2022)]
    Path("log.csv").write_text("\n".join(["Well,Start,End", *rows]))
    replies.append(reply)
    assert cli("init", "log.csv").code == 0
    assert f"\n[[{section}]]" in Path("pmfit.toml").read_text()
    report = cli("check", "--json").json()
    fields = {"spells": ["started_at", "ended_at"], "events": ["occurred_at"]}[section]
    assert ([row["field"] for row in report["columns"]], report["groups"][0]["n_failures"]) == (
        ["asset_id", *fields],
        9,
    )
