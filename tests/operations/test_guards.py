from datetime import date

import pytest

from pmfit import attempt
from pmfit.errors import InputError
from pmfit.operations.guards import BlockedError
from tests.operations.fleet import Fleet

DAY, NEXT_DAY = date(2021, 12, 30), date(2021, 12, 31)


def guards(result):
    return sorted(result.tables["alerts"]["guard"]) if "alerts" in result.tables else []


def test_ordinary_nights_raise_no_alert(fleet):
    assert [guards(attempt.run(fleet.project, day)) for day in (DAY, DAY, NEXT_DAY)] == [[], [], []]


def test_a_shrunken_source_publishes_nothing_until_it_is_accepted(fleet):
    good = attempt.run(fleet.project, DAY)
    fleet.save(fleet.events().iloc[::2])
    with pytest.raises(BlockedError, match=r"(?s)valid failure rows.*are gone.*--accept"):
        attempt.run(fleet.project, NEXT_DAY)
    assert fleet.rows("SELECT DISTINCT run_id FROM latest_fits") == [(good.run.run_id,)]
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


def test_a_shrunken_register_is_blocked(fleet):
    attempt.run(fleet.project, DAY)
    register = fleet.folder / "assets.csv"
    register.write_text("".join(register.read_text().splitlines(keepends=True)[:41]))
    with pytest.raises(BlockedError, match=r"40 valid asset rows .* had 60"):
        attempt.run(fleet.project, DAY)


def test_a_few_corrections_pass(fleet):
    attempt.run(fleet.project, DAY)
    fleet.save(fleet.events().iloc[4:])
    assert "shrunken_source" not in guards(attempt.run(fleet.project, DAY))


def test_another_log_or_an_old_date_is_not_blocked(fleet):
    attempt.run(fleet.project, DAY)
    old = attempt.run(fleet.project, date(2020, 9, 1))
    assert guards(old) == []
    assert any("latest_* views go on showing" in notice.message for notice in old.notices)

    fleet.events().iloc[::3].to_csv(fleet.folder / "other.csv", index=False)
    fleet.configure(source='path = "other.csv"')
    assert guards(attempt.run(fleet.project, NEXT_DAY)) == []


def test_guards_still_compare_after_the_folder_has_moved(tmp_path):
    attempt.run(Fleet.write(tmp_path / "here").project, DAY)
    moved = Fleet((tmp_path / "here").rename(tmp_path / "there"))
    moved.save(moved.events().iloc[::2])
    with pytest.raises(BlockedError):
        attempt.run(moved.project, DAY)


def test_a_jump_in_rejects_blocks_and_keeps_the_rejected_rows(fleet):
    attempt.run(fleet.project, DAY)
    fleet.append([(f"stranger{number}", "2021-12-30 10:00:00", "failure") for number in range(60)])
    with pytest.raises(BlockedError, match="61 event rows are rejected"):
        attempt.run(fleet.project, NEXT_DAY)
    assert fleet.rows("SELECT count(*) FROM rejects JOIN runs USING (run_id) WHERE status = 'blocked'") == [(61,)]


def test_one_night_of_bad_rows_in_a_long_log_is_a_warning(fleet):
    attempt.run(fleet.project, DAY)
    fleet.append([(f"stranger{number}", "2021-12-30 10:00:00", "failure") for number in range(6)])
    assert guards(attempt.run(fleet.project, NEXT_DAY)) == ["reject_jump"]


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


def test_a_corrected_log_that_ends_earlier_can_take_the_latest_views(fleet):
    corrected, latest = fleet.events(), "SELECT DISTINCT run_id FROM latest_fits"
    fleet.append([("pump1", "2022-03-01 10:00:00", "failure")])
    wrong = attempt.run(fleet.project).run
    fleet.save(corrected)
    assert "repeat this run with --accept" in attempt.run(fleet.project).notices[-1].message
    assert fleet.rows(latest) == [(wrong.run_id,)]

    attempt.run(fleet.project, DAY, accept=True)  # a chosen date is a look at the past
    assert fleet.rows(latest) == [(wrong.run_id,)]
    right = attempt.run(fleet.project, accept=True).run
    assert fleet.rows(latest) == [(right.run_id,)]
    of_that_date = f"SELECT status FROM runs SEMI JOIN fits_history USING (run_id) WHERE as_of = '{wrong.as_of}'"
    assert fleet.rows(of_that_date) == [("superseded",)]
    attempt.run(fleet.project, wrong.as_of)
    assert fleet.rows(of_that_date) == [("ok",)]


def test_replacing_the_result_of_another_log_is_said(fleet):
    def said():
        return [notice.message for notice in attempt.run(fleet.project, DAY).notices if notice.topic == "store"]

    assert said() == []
    fleet.events().to_csv(fleet.folder / "copy.csv", index=False)
    fleet.configure(source='path = "copy.csv"')
    assert said() == []
    register = fleet.folder / "assets.csv"
    register.write_text(register.read_text().replace(",pump,", ",fan,"))
    fleet.configure()
    assert "1 other group, such as pump" in said()[0]
