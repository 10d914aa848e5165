"""A split log is read as it is in one piece."""

from contextlib import ExitStack
from datetime import date

import duckdb
import pandas as pd
import pytest

from pmfit import memory
from pmfit.config import parse_project
from pmfit.errors import InputError
from pmfit.ingest.observation.observe import NothingObservedError, default_as_of
from pmfit.ingest.read import read_log
from pmfit.reading import WholeLog, read
from pmfit.runner import SerialRunner
from pmfit.shards import log as shards
from pmfit.shards.scratch import scratch_for
from tests.shards.alike import assert_same_histories, assert_same_reading, split
from tests.shards.messy import messy_project

LITTLE = {"memory": "1MB"}


def assert_alike(project, *earlier):
    whole = WholeLog(read_log(project), SerialRunner(), project)
    with scratch_for(project) as scratch:
        parts = split(project, scratch)
        assert len(list(scratch.folder.glob("valid-*"))) > 1
        assert_same_reading(project, whole, parts)
        for as_of in (*earlier, default_as_of(whole.log, project)):
            assert_same_histories(history := whole.observe(as_of), parts.observe(as_of))
    return whole.log, history


def plain_project(folder, rows, header="asset_id,occurred_at,kind", role="events", **settings):
    (folder / "events.csv").write_text("\n".join([header, *rows]))
    source = {"path": str(folder / "events.csv")}
    return parse_project({"store": str(folder / "fleet.duckdb"), role: [source], "nightly": LITTLE} | settings)


def plain_rows(dates=None, ids=None):
    dates = dates or pd.date_range("2020-01-01", periods=60, freq="9D").strftime("%Y-%m-%d")
    ids = ids or [f"P{number % 12}" for number in range(len(dates))]
    return [f"{asset},{day},failure" for asset, day in zip(ids, dates, strict=True)]


@pytest.mark.parametrize(("seed", "register"), [(0, True), (1, False)])
def test_a_messy_export(tmp_path, seed, register):
    project = messy_project(tmp_path, seed, register, observation={"start": date(2020, 1, 1)} if register else {})
    log, history = assert_alike(project, date(2021, 5, 1))
    codes = {notice.code for notice in (*log.notices, *history.account.notices)}
    assert codes >= {"stray_dates", "work_not_done", "kinds_unmapped", "files_overlap", "filter_word_unseen"}
    assert codes >= {"placeholder_dates", "unused_cells_of_events", "asset_field_has_text"}
    assert history.account.row_fates["reason"].nunique() >= 14
    assert len(history.partitions) > 2


def test_facts_that_one_shard_alone_has_hold_for_all(tmp_path, monkeypatch):
    """One date tells the order of day and month, and one amount the decimal mark."""
    monkeypatch.setattr(shards, "SHARD_BYTES", 700)
    dates = [f"{day:02d}/{month:02d}/2020" for month in range(1, 13) for day in range(1, 12, 2)]
    rows = [f"{row},2.500" for row in plain_rows(dates)]
    project = plain_project(tmp_path, [*rows, 'P1,25/12/2020,failure,"1.234,5"'], "asset_id,date,kind,material_cost")
    log, _ = assert_alike(project)
    assert set(log.events["material_cost"]) == {2500, 1234.5}


def test_numbers_among_dates_and_odd_ids_are_judged_on_the_whole_log(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_BYTES", 700)
    strays = [f"P{place},{number},failure" for place, number in enumerate((7, 12, 5, 3, 44000, 44001))]
    odd = plain_rows(ids=[".", "p01", "/", "P1.", " P 1"] * 12)[::4]
    log, _ = assert_alike(plain_project(tmp_path, [*plain_rows(), *strays, *odd]))
    assert (len(log.rejects), log.assets["asset_id"].tolist().count(".")) == (6, 1)


def test_dates_that_a_spreadsheet_half_converted_are_refused_however_few_a_shard_has(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_BYTES", 120)
    dates = [*(f"2020-{month:02d}-03" for month in range(1, 7)), *(f"{day}/03/2020" for day in range(20, 26))]
    with pytest.raises(InputError) as error, ExitStack() as stack:
        read(plain_project(tmp_path, plain_rows(dates)), False, SerialRunner(), stack)
    assert error.value.code == "dates_half_converted"


def test_machines_of_one_site_are_spread_over_the_shards(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_BYTES", 900)
    (tmp_path / "machines.csv").write_text("asset_id\n" + "\n".join(f"Plant/M{number}" for number in range(20)))
    rows = plain_rows(ids=[f"plant/M{number % 20}/{('Seal 01', 'b.')[number % 3 % 2]}" for number in range(60)])
    register = {"path": str(tmp_path / "machines.csv"), "components": ["Seal 01", "b"]}
    project = plain_project(tmp_path, rows, assets=register)
    assert assert_alike(project)[0].rejects.empty
    with scratch_for(project) as scratch:
        split(project, scratch)
        assert max(len(scratch.load(path.name).events) for path in scratch.folder.glob("valid-*")) < 40


def test_an_alarm_on_a_machine_reaches_each_of_its_components(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_BYTES", 700)
    rows = plain_rows(ids=[f"M{number % 6}/{'ab'[number % 7 % 2]}" for number in range(60)])
    rows += [f"m{number % 6},2020-06-{number + 1:02d},alarm" for number in range(9)]
    (tmp_path / "machines.csv").write_text("asset_id\n" + "\n".join(f"M{number}" for number in range(6)))
    register = {"path": str(tmp_path / "machines.csv"), "components": ["a", "b"]}
    _, history = assert_alike(plain_project(tmp_path, rows, assets=register))
    assert len(history.whole.alarms) == 18


@pytest.mark.parametrize("writer", ["duckdb", "arrow"])
def test_a_partitioned_parquet_folder_is_read_as_it_is(tmp_path, monkeypatch, writer):
    monkeypatch.setattr(shards, "SHARD_BYTES", 700)
    days = pd.date_range("2020-01-01", periods=60, freq="9D", tz="UTC")
    events = pd.DataFrame({"asset_id": [number % 12 for number in range(60)], "occurred_at": days, "kind": "failure"})
    events["asset_type"] = [["feed pump", "a/b", None][number % 3] for number in range(60)]
    folder = tmp_path / "lake"
    if writer == "arrow":
        events.to_parquet(folder, partition_cols=["asset_type"])
    else:
        duckdb.sql(f"COPY events TO '{folder}' (FORMAT parquet, PARTITION_BY asset_type)")
    (folder / "_temporary").mkdir()
    events.to_parquet(folder / "_temporary" / "unfinished.parquet")
    (folder / "_SUCCESS").touch()
    _, history = assert_alike(parse_project({"store": str(tmp_path / "s.duckdb"), "events": [{"path": str(folder)}]}))
    assert (history.group_keys, history.account.rows.read) == (("(blank)", "a/b", "feed pump"), 60)


def test_a_question_is_put_as_in_one_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_BYTES", 700)
    project = plain_project(tmp_path, plain_rows([f"0{1 + n % 9}/0{1 + n // 9}/2020" for n in range(60)]))
    with pytest.raises(InputError, match="date_order") as whole:
        read_log(project)
    with pytest.raises(InputError) as parts, ExitStack() as stack:
        read(project, False, SerialRunner(), stack)
    assert str(parts.value) == str(whole.value)
    assert [path.name for path in tmp_path.iterdir()] == ["events.csv"]


def test_a_date_before_the_log_is_explained(tmp_path):
    with ExitStack() as stack, pytest.raises(NothingObservedError, match="2020-01-01"):
        read(plain_project(tmp_path, plain_rows()), False, SerialRunner(), stack).observe(date(2019, 1, 1))


@pytest.mark.parametrize(
    ("header", "rows", "settings", "reason"),
    [
        ("occurred_at,kind", [row.split(",", 1)[1] for row in plain_rows()], {}, "has none"),
        ("asset_id,occurred_at,kind", plain_rows(), {"backtest": {}}, "[backtest]"),
        ("asset_id,occurred_at,kind", ["M/a,2020-01-02,failure", "M,2020-01-01,alarm"], {}, "`components`"),
        ("asset_id,started_at,ended_at", ["P,2020-01-01,2020-05-01"], {"role": "spells"}, "table of runs"),
    ],
)
def test_a_log_that_cannot_be_split_is_read_whole_with_a_warning(tmp_path, header, rows, settings, reason):
    with ExitStack() as stack:
        reading = read(plain_project(tmp_path, rows, header, **settings), False, SerialRunner(), stack)
        assert [path.name for path in tmp_path.iterdir()] == ["events.csv"]
    [warning] = [notice for notice in reading.log.notices if notice.code == "log_not_split"]
    assert (isinstance(reading, WholeLog), reason in warning.message) == (True, True)


def test_alarms_on_machines_whose_ids_have_parts_keep_a_log_whole(tmp_path):
    (tmp_path / "machines.csv").write_text("asset_id\nPlant/M1\nPlant/M2")
    register = {"path": str(tmp_path / "machines.csv"), "components": ["a"]}
    project = plain_project(tmp_path, ["Plant/M1/a,2020-01-02,failure", "M1/a,2020-01-01,alarm"], assets=register)
    with ExitStack() as stack:
        reading = read(project, False, SerialRunner(), stack)
    assert (isinstance(reading, WholeLog), len(reading.log.alarms), len(reading.log.rejects)) == (True, 1, 0)


def test_a_log_that_fits_is_not_split(tmp_path):
    project = plain_project(tmp_path, plain_rows(), nightly={"memory": "1GB"})
    with ExitStack() as stack:
        assert isinstance(read(project, False, SerialRunner(), stack), WholeLog)


def test_a_log_that_fits_is_read_whole_where_there_is_no_room_to_split_it(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_WORTH_SPLITTING", 0)
    project = plain_project(tmp_path, plain_rows(), nightly={"scratch": str(tmp_path / "events.csv" / "in a file")})
    with ExitStack() as stack:
        assert len(read(project, False, SerialRunner(), stack).log.assets["asset_id"]) == 12


def test_a_containers_limit_sets_the_default_memory_and_the_processes(tmp_path, monkeypatch):
    (tmp_path / "none").write_text("max\n")
    (tmp_path / "some").write_text("1000000000\n")
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", [tmp_path / name for name in ("none", "some", "absent")])
    allowed = memory.Memory.of(parse_project({}).nightly)
    assert (allowed.limit, allowed.processes(1_000_000), allowed.wants_split(6e8)) == (5e8, 1, True)


@pytest.mark.parametrize("size", [4, "4", "lots", "0GB"])
def test_memory_needs_a_unit(size):
    with pytest.raises(InputError, match="memory"):
        parse_project({"nightly": {"memory": size}})
