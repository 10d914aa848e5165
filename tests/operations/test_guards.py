import shutil
from datetime import date, timedelta

import pandas as pd
import pytest

import pmfit
from pmfit import attempt, pipeline
from pmfit.errors import InputError, PmfitError
from pmfit.operations.guards import BlockedError
from tests.operations.fleet import Fleet

pytestmark = pytest.mark.slow

DAY, NEXT_DAY = date(2021, 12, 30), date(2021, 12, 31)


@pytest.fixture
def fleet(unanalysed):
    return unanalysed


@pytest.fixture(scope="module")
def first_store(tmp_path_factory):
    fleet = Fleet.write(tmp_path_factory.mktemp("first"))
    attempt.run(fleet.project, DAY)
    return fleet.store


@pytest.fixture
def stored(fleet, first_store):
    """The fleet after a run as of DAY."""
    shutil.copy(first_store, fleet.store)
    return fleet


@pytest.fixture
def analysed(tmp_path):
    return Fleet.write(tmp_path)


def guards(result):
    return sorted(result.tables["alerts"]["guard"]) if "alerts" in result.tables else []


def test_ordinary_nights_raise_no_alert(analysed):
    assert [guards(attempt.run(analysed.project, day)) for day in (DAY, DAY, NEXT_DAY)] == [[], [], []]


def test_a_shrunken_source_publishes_nothing_until_it_is_accepted(fleet):
    good = attempt.run(fleet.project, DAY)
    fleet.save(fleet.events().iloc[::2])
    with pytest.raises(BlockedError, match=r"(?s)valid failure rows.*are gone.*--accept"):
        attempt.run(fleet.project, NEXT_DAY)
    assert fleet.rows("SELECT run_id FROM latest_run") == [(good.run.run_id,)]
    assert fleet.rows("SELECT DISTINCT guard, severity, status FROM alerts") == [
        ("shrunken_source", "error", "blocked")
    ]
    assert fleet.rows("SELECT rows_read FROM runs WHERE status = 'blocked'") == [(len(fleet.events()),)]

    accepted = attempt.run(fleet.project, NEXT_DAY, accept=True)
    assert set(accepted.tables["alerts"]["severity"]) == {"warning"}
    assert "shrunken_source" not in guards(attempt.run(fleet.project, date(2022, 1, 1)))


def test_an_export_cut_short_is_blocked_although_its_default_date_is_earlier(fleet):
    attempt.run(fleet.project)
    fleet.save(fleet.events().iloc[:200])
    with pytest.raises(BlockedError):
        attempt.run(fleet.project)
    attempt.run(fleet.project, accept=True)
    # The acceptance holds, even once its own run is replaced and even beside the older, fuller run.
    for as_of in (None, None, date(2022, 1, 2)):
        assert "shrunken_source" not in guards(attempt.run(fleet.project, as_of))


def test_new_rows_and_other_kinds_do_not_hide_a_loss(fleet):
    attempt.run(fleet.project, date(2021, 1, 1))
    events = fleet.events()
    fleet.save(events.drop(events[events["kind"] == "failure"].index[:15]))
    with pytest.raises(BlockedError, match="failure rows from before 2021-01-01"):
        attempt.run(fleet.project, DAY)


def test_a_shrunken_register_is_blocked(stored):
    register = stored.folder / "assets.csv"
    register.write_text("".join(register.read_text().splitlines(keepends=True)[:41]))
    with pytest.raises(BlockedError, match=r"40 valid asset rows .* had 60"):
        attempt.run(stored.project, DAY)


def test_a_few_corrections_pass(stored):
    stored.save(stored.events().iloc[4:])
    assert "shrunken_source" not in guards(attempt.run(stored.project, DAY))


def test_an_old_date_is_not_blocked(stored):
    old = attempt.run(stored.project, date(2020, 9, 1))
    assert (guards(old), old.notices[-1].code) == ([], "later_results")


def test_guards_still_compare_after_the_folder_has_moved(unanalysed, tmp_path):
    attempt.run(Fleet.write(tmp_path / "here").project, DAY)
    moved = Fleet((tmp_path / "here").rename(tmp_path / "there"))
    moved.save(moved.events().iloc[::2])
    with pytest.raises(BlockedError):
        attempt.run(moved.project, DAY)


def test_a_jump_in_rejects_blocks_and_keeps_the_rejected_rows(stored):
    stored.append([(f"stranger{number}", "2021-12-30 10:00:00", "failure") for number in range(60)])
    with pytest.raises(BlockedError, match="61 event rows are rejected"):
        attempt.run(stored.project, NEXT_DAY)
    assert stored.rows("SELECT count(*) FROM rejects JOIN runs USING (run_id) WHERE status = 'blocked'") == [(61,)]


def test_one_night_of_bad_rows_in_a_long_log_is_a_warning(stored):
    stored.append([(f"stranger{number}", "2021-12-30 10:00:00", "failure") for number in range(6)])
    assert guards(attempt.run(stored.project, NEXT_DAY)) == ["reject_jump"]


def test_block_on_chooses_the_hard_guards(fleet):
    fleet.configure('[nightly]\nblock_on = ["stale_source"]')
    attempt.run(fleet.project, DAY)
    fleet.save(fleet.events().iloc[::2])
    assert "shrunken_source" in guards(attempt.run(fleet.project, NEXT_DAY))
    with pytest.raises(BlockedError, match="The last event on record is from 2021-12"):
        attempt.run(fleet.project, date(2022, 6, 1))


def test_silence_is_judged_by_the_logs_own_gaps_or_by_the_setting(fleet):
    assert guards(attempt.run(fleet.project, date(2022, 4, 1))) == ["stale_source"]
    assert guards(attempt.run(fleet.project, date(2022, 1, 4))) == []
    fleet.configure('[nightly]\nstale_after = "2d"')
    assert guards(attempt.run(fleet.project, date(2022, 1, 4))) == ["stale_source"]


def test_a_feed_of_failures_that_stops_shows_while_services_go_on(fleet):
    events = fleet.events()
    fleet.save(events[(events["kind"] == "service") | (events["occurred_at"] < "2021-08")])
    (message,) = attempt.run(fleet.project).tables["alerts"]["message"]
    assert message.startswith("The last failure on record is from 2021-07")


def test_a_slip_of_the_year_in_the_date_neither_hides_nor_thins_the_results(fleet):
    fleet.configure('[storage]\nthin_after = "30d"')
    for day in (DAY, NEXT_DAY):
        attempt.run(fleet.project, day)
    with pytest.raises(InputError, match="2202-01-01 is in the future"):
        attempt.run(fleet.project, date(2202, 1, 1))
    assert fleet.dates() == [str(DAY), str(NEXT_DAY)]


LATEST = "SELECT run_id FROM latest_run"


@pytest.mark.parametrize("mended", ["deleted", "redated, and the run has a date"])
def test_correcting_the_row_that_set_the_date_frees_the_latest_views(fleet, mended):
    right = fleet.events()
    fleet.append([("pump1", "2022-12-20 10:00:00", "failure")])
    wrong = attempt.run(fleet.project, date(2022, 12, 21)).run
    fleet.save(right)
    if mended != "deleted":
        fleet.append([("pump1", "2021-12-20 10:00:00", "failure")])
    attempt.run(fleet.project, date(2021, 6, 1))  # a look at the past
    assert fleet.rows(LATEST) == [(wrong.run_id,)]
    result = attempt.run(fleet.project, date(2022, 1, 2) if "has a date" in mended else None)
    assert (fleet.rows(LATEST), result.notices[-1].code) == ([(result.run.run_id,)], "superseded_stray")
    assert fleet.rows(f"SELECT status FROM runs WHERE as_of = '{wrong.as_of}'") == [("superseded",)]


def test_an_older_export_takes_the_latest_views_only_when_accepted(fleet):
    newer = attempt.run(fleet.project).run
    events = fleet.events()
    fleet.save(events[events["occurred_at"] < "2021-12-29"])
    assert 0 < len(events) - len(fleet.events()) < 5  # as few as a mistyped row, but not far from the rest
    assert attempt.run(fleet.project).notices[-1].code == "later_results_undated"
    attempt.run(fleet.project, date(2021, 12, 1), accept=True)  # a chosen date is a look at the past
    assert fleet.rows(LATEST) == [(newer.run_id,)]
    accepted = attempt.run(fleet.project, accept=True).run
    assert fleet.rows(LATEST) == [(accepted.run_id,)]


@pytest.mark.parametrize("days", [0, 1])
def test_small_losses_add_up_until_they_are_accepted(stored, days):
    def night(number, **options):
        events = stored.events()
        stored.save(events[events.groupby("kind").cumcount() % 16 != 1])
        return attempt.run(stored.project, DAY + timedelta(days * number), **options)

    assert guards(night(1)) == []
    with pytest.raises(BlockedError, match=r"Over several runs .* \(1[23]% are gone"):
        night(2)
    night(3, accept=True)
    assert "shrunken_source" not in guards(night(4))


def test_rows_that_come_back_are_no_longer_counted_as_lost(stored):
    whole = stored.events()
    fewer = whole[whole.groupby("kind").cumcount() % 14 != 1]
    for events in (fewer, whole, fewer):
        stored.save(events)
        assert guards(attempt.run(stored.project, DAY)) == []


def test_small_rises_in_rejects_add_up(stored):
    strangers = [(f"stranger{number}", "2021-06-01 10:00:00", "failure") for number in range(36)]
    stored.append(strangers[:18])
    attempt.run(stored.project, DAY)
    stored.append(strangers[18:])
    with pytest.raises(BlockedError, match=r"Over several runs the rejected event rows have grown from 1 .* to 37"):
        attempt.run(stored.project, DAY)


@pytest.mark.parametrize("way", ["encoding", "kinds", "renamed", "frame", "time zone"])
def test_the_same_log_is_known_however_it_is_read(stored, way):
    fleet, half = stored, stored.events().iloc[::2]
    half.to_csv(fleet.folder / "2022-01-01.csv", index=False)
    fleet.save(half)
    settings = {
        "encoding": 'encoding = "utf-8"',
        "kinds": 'kinds = { failure = "failure", service = "service", broke = "failure" }',
        "time zone": 'timezone = "Europe/Kyiv"',
    }
    fleet.configure(source=f'path = "events.csv"\n{settings[way]}' if way in settings else 'path = "2022-01-01.csv"')
    with pytest.raises(BlockedError, match="are gone"):
        pmfit.run(
            half if way == "frame" else (),
            config=fleet.config,
            assets=fleet.folder / "assets.csv" if way == "frame" else None,
        )


@pytest.mark.parametrize("name", ["other.csv", "events.csv"])
def test_other_events_on_assets_of_the_same_names_are_another_log(stored, name):
    events = stored.events()
    other = events.assign(asset_id=events["asset_id"].sample(frac=1, random_state=1).to_numpy())
    other.iloc[:: 3 if name == "other.csv" else 1].to_csv(stored.folder / name, index=False)
    stored.configure(source=f'path = "{name}"')
    (message,) = attempt.run(stored.project, NEXT_DAY).tables["alerts"].query("guard == 'other_log'")["message"]
    assert ("nothing to compare" if name == "other.csv" else "most of their events differ") in message
    assert "other_log" not in guards(attempt.run(stored.project, NEXT_DAY))


@pytest.mark.parametrize("kind", ["alarm", "reading"])
def test_lost_alarms_and_readings_block_too(fleet, kind):
    rows = pd.DataFrame({"asset_id": "pump1", "at": pd.date_range("2021-11-01", DAY), "meter": range(60)})
    more = {
        "alarm": '[[events]]\nkind = "alarm"\ncolumns = { asset_id = "asset_id", occurred_at = "at" }',
        "reading": '[[readings]]\ncolumns = { asset_id = "asset_id", read_at = "at", meter = "meter" }',
    }
    fleet.configure(f'{more[kind]}\npath = "more.csv"')
    rows.to_csv(fleet.folder / "more.csv", index=False)
    attempt.run(fleet.project, NEXT_DAY)
    rows[::2].to_csv(fleet.folder / "more.csv", index=False)
    with pytest.raises(BlockedError, match=f"30 valid {kind} rows .* had 60"):
        attempt.run(fleet.project, NEXT_DAY)


def test_lost_spells_block_although_they_ended_in_no_event(fleet):
    ends = ["failure"] * 20 + ["ignore"] * 40
    rows = pd.DataFrame({"asset_id": range(60), "started_at": "2021-01-01", "ended_at": "2021-12-01", "kind": ends})
    spells = {"path": fleet.folder / "spells.csv", "columns": {name: name for name in rows}}
    settings = {"store": fleet.store, "spells": [spells | {"kinds": {"failure": "failure", "ignore": "ignore"}}]}
    rows.to_csv(spells["path"], index=False)
    pmfit.run(config=settings, as_of=DAY)
    rows[:40].to_csv(spells["path"], index=False)
    with pytest.raises(BlockedError, match=r"40 valid spell rows .* had 60"):
        pmfit.run(config=settings, as_of=DAY)


def meanwhile(monkeypatch, work):
    """Do something during the next run's analysis."""
    waiting = [work]
    monkeypatch.setattr(pipeline, "analyse", lambda result, *_: (waiting and waiting.pop()(), result)[1])


@pytest.mark.parametrize("as_of", [DAY, None])
def test_a_slow_run_does_not_overwrite_a_newer_one(fleet, monkeypatch, as_of):
    newer = []

    def run_on_newer_data():
        fleet.append([("pump1", "2021-12-01 10:00:00", "failure")])
        newer.append(attempt.run(fleet.project, as_of).run.run_id)

    meanwhile(monkeypatch, run_on_newer_data)
    with pytest.raises(PmfitError) as caught:
        attempt.run(fleet.project, as_of)
    assert (caught.value.code, fleet.rows(LATEST)) == ("overtaken", [tuple(newer)])


def test_two_runs_of_the_same_data_both_succeed(fleet, monkeypatch):
    meanwhile(monkeypatch, lambda: attempt.run(fleet.project, DAY))
    attempt.run(fleet.project, DAY)
    assert fleet.rows("SELECT status FROM runs") == [("ok",)]


def test_a_slow_run_meets_the_guards_of_one_that_published_meanwhile(fleet, monkeypatch):
    whole = fleet.events()
    fleet.save(whole.iloc[::2])
    meanwhile(monkeypatch, lambda: (fleet.save(whole), attempt.run(fleet.project, DAY)))
    with pytest.raises(BlockedError):
        attempt.run(fleet.project, NEXT_DAY)
    assert fleet.dates() == [str(DAY)]


def test_replacing_the_result_of_another_log_is_said(analysed):
    def said():
        return [notice.message for notice in attempt.run(analysed.project, DAY).notices if notice.topic == "store"]

    assert said() == []
    for name in ("assets", "events"):
        text = (analysed.folder / f"{name}.csv").read_text()
        (analysed.folder / f"{name}.csv").write_text(text.replace("pump", "fan").replace("valve", "tap"))
    analysed.configure(source='path = "events.csv"\nencoding = "utf-8"')
    assert "2 other groups, such as pump" in said()[0]
