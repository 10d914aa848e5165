import numpy as np
import pandas as pd
import pytest

from pmfit.errors import InputError
from pmfit.ingest.life.life_fits import fit_life_table
from pmfit.ingest.life.life_table import LifeColumns, read_life_table


@pytest.fixture
def read(tmp_path):
    def run(text, failed=(), **columns):
        path = tmp_path / "lives.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return read_life_table(path, LifeColumns(**columns), failed)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "time,status|10,1|20,0|30,1",
        "age,censored|10,0|20,1|30,0",
        "age,not censored|10,yes|20,no|30,yes",
        "Hours to failure,Failed|10,TRUE|20,FALSE|30,TRUE",
        "time,state|10,F|20,S|30,F",
        "T,E|10,Failed|20,Suspended|30,FAILED",
        "serial,km,result|7,10,failure|8,20,right censored|9,30,failure",
        "life|10|20+|30",
        "hours,cause|10,seal|20,|30,shaft",
        "lower,upper|10,10|20,inf|30,30",
        "start,stop,event|0,10,1.0|0,20,0.0|,30,1.0",
        "Наработка;Состояние|10,0;отказ|20,0;исправен|30,0;отказ",
        "time,status,n|10,1,1|20,0,1|25,1,0|30,1,1",
    ],
)
def test_the_same_three_units_however_written(read, text):
    life = read(text)
    assert (life.spells.exit.tolist(), life.spells.failures.tolist()) == ([10, 20, 30], [1, 0, 1])
    assert not life.spells.has_intervals
    assert not life.spells.entry.any()
    assert any(notice.level == "assumption" for notice in life.notices)


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper|,5|4,7|9,",
        "lower,upper,status|0,5,Left|4,7,Interval|9,,Right",
        "time,upper,status|5,,left|4,7,failed|9,9,censored",
    ],
)
def test_left_and_interval_censoring(read, text):
    spells = read(text).spells
    np.testing.assert_array_equal([spells.exit, spells.upper, spells.failures], [[0, 4, 9], [5, 7, np.nan], [1, 1, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status|10,1|0,1", "row 3: 'time' is '0'"),
        ("time,status|10,1|0,0", "row 3: 'time' is '0'"),
        ("time,status|-4,0|10,1|-5,1", "row 2: 'time' is '-4'.*1 more, from row 4"),
        ("time,status|10,1|,1", "row 3: 'time' is empty"),
        ("time,status|10,1|inf,0", "row 3: 'time' is 'inf'"),
        ("time,status|10,1|20,1|ten,1", "row 4: 'time' is 'ten', which is not a number"),
        ("time,status|10,1|20,", "row 3: 'status' is empty"),
        ("time,status|10,failed|20,lost", "row 3: 'status' is 'lost'.*--failed"),
        ("time,status|10,1|20,2", "not a known status"),
        ("time,status|10,1|20+,1", "row 3.*marks a survivor"),
        ("time,censoring|10,1|20,0", "does not say which is a failure"),
        ("time,status,entry|10,1,0|20,1,25", "row 3: 'entry' is '25'"),
        ("time,status,count|10,1,2|20,1,-1", "row 3: 'count' is '-1'"),
        ("time,status,count|10,1,2|20,1,0.5", "row 3: 'count' is '0.5'"),
        ("time,status,count|10,1,0", "every count is zero"),
        ("lower,upper|1,5|7,4", "row 3: 'upper' is '4'"),
        ("time,status|4,interval|5,failed", "row 2.*needs an upper age"),
        ("time,status,truncation|4,1,Left|5,1,Right", "row 3.*left truncation"),
        ("hours,cycles,status|1,2,1|3,4,0", "Name it with --time"),
        ("asset,date|A,2020-01-05|B,2020-02-06", "pmfit run"),
        ("time,status", "no rows"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_users_own_words_for_a_failure(read):
    assert read("time,status|10,2|20,1", failed=["2"]).spells.failures.tolist() == [1, 0]
    with pytest.raises(InputError, match="never says 'broke'"):
        read("time,status|10,2|20,1", failed=["broke"])


def test_thousands_are_read_where_a_fraction_is_impossible_and_refused_where_not(read):
    assert read("time;status;count|10;1;2|20;0;1.200").spells.weight.tolist() == [2, 1200]
    with pytest.raises(InputError, match="thousands"):
        read("time;status|950;1|1.250;0")


def test_a_misspelt_column_is_suggested(read):
    with pytest.raises(InputError, match="Did you mean 'hours'"):
        read("hours|1|2", time="huors")


def test_a_possible_status_that_was_passed_over_is_warned_of(read):
    assert "warning" in {notice.level for notice in read("hours,kaputt|10,ja|20,nein").notices}


TYPES = "age,status,type,how|1,1,B,seal|2,0,B,|3,1,A,shaft|4,1,A,seal|5,0,,"


def test_groups(read):
    life = read(TYPES, by=("type",))
    assert life.group_keys == ("(blank)", "A", "B")
    assert (life.group_starts.tolist(), life.spells.exit.tolist()) == ([0, 1, 3, 5], [5, 3, 4, 1, 2])


@pytest.mark.parametrize("columns", [{"mode": "how"}, {"by": ("how",)}])
def test_each_mode_keeps_every_unit_at_risk(read, columns):
    life = read(TYPES, **columns)
    assert life.group_keys == ("seal", "shaft")
    assert life.spells.failures.reshape(2, 5).tolist() == [[1, 0, 0, 1, 0], [0, 0, 1, 0, 0]]


def test_grouping_by_the_status_is_refused(read):
    with pytest.raises(InputError, match="say which units failed"):
        read(TYPES, by=("status",))


def test_a_frame_is_read_by_its_types_and_its_rows_named_by_its_index():
    frame = pd.DataFrame({"age": pd.to_timedelta([10, 30], unit="D"), "failed": [True, False]}, index=["a", "b"])
    fits = fit_life_table(frame, models="exponential")
    assert fits.selected().values() == pytest.approx({"rate": 1 / 40})
    assert fits.frame()[["group", "parameter", "estimate"]].to_numpy().tolist() == [["all", "rate", 0.025]]
    with pytest.raises(InputError, match="row b"):
        fit_life_table(frame.assign(age=[1.0, -1.0]))


@pytest.mark.parametrize(("name", "failures"), [("b", [1, 0]), ("in service", [0, 1])])
def test_in_a_column_named_as_the_status_one_is_a_failure_unless_its_name_says_otherwise(read, name, failures):
    assert read(f"time,{name}|10,1|20,0", status=name).spells.failures.tolist() == failures


def test_a_column_that_is_filled_only_late_is_passed_over():
    frame = pd.DataFrame(
        {"hours": np.arange(1, 1006), "status": np.arange(1005) % 3 > 0, "note": [None] * 1004 + ["odd"]}
    )
    fits = fit_life_table(frame, models="weibull")
    assert fits.selected().n_failures == 670 and "not used: 'note'" in fits.notices[-1].message
