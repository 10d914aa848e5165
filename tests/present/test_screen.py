import tomllib
from dataclasses import replace
from importlib.resources import files

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pmfit.notices import Notice
from pmfit.present import terminal
from pmfit.present.digest import Digest
from pmfit.present.doubts import READING_TOPICS, fold
from pmfit.present.screen import Screen
from tests.present.results import stated

FINDINGS = ("wear", "season", "trend", "unlike_assets", "repeat_failures")


def lines_of(result, width=120):
    answer, asides = Screen(Digest(result)).fitted()
    return terminal.render([*answer, *asides], width)


def of_reading(n, words=10):
    return Notice("warning", "dates", f"Doubt {n}: " + "word " * words, None, f"reading_{n}")


@settings(max_examples=12)
@given(st.integers(1, 20), st.integers(1, 90), st.integers(0, 20), st.integers(0, 30), st.integers(1, 90))
def test_the_screen_keeps_its_size_and_every_doubt_about_the_reading(n_groups, name_length, n_reading, n_others, words):
    keys = [str(n).ljust(name_length, "x") for n in range(n_groups)]
    notices = [Notice("warning", "fits", "long " * words, key, f"other_{n}") for key in keys for n in range(n_others)]
    notices += [of_reading(n, words) for n in range(n_reading)]
    findings = [
        {"group_key": key, "finding": name, "verdict": "present", "message": "found " * words}
        for key in keys
        for name in FINDINGS
    ]
    lines = lines_of(stated(keys, notices, findings=findings))
    assert len(lines) <= 45 and max(map(len, lines)) <= 120
    assert all(f"[reading_{n}]" in " ".join(lines) for n in range(n_reading))
    assert any("lengthen to every 120 days" in line for line in lines)


def test_the_groups_worth_most_come_first_and_the_rest_are_summed():
    keys = [f"g{n}" for n in range(1000)]
    lines = lines_of(stated(keys, advice={"saving_per_year": [float(n) for n in range(1000)]}))
    shown = [line.split()[0] for line in lines if "lengthen to every" in line]
    assert shown == [f"g{999 - n}" for n in range(15)]
    assert "And 985 more groups: 985 to change, which saves 485,000 a year." in lines  # 984 * 985 / 2 = 484,620


def test_a_narrow_terminal_loses_no_word():
    result = stated(["points", "signals"], [of_reading(0, 40)], {"limited_by": "evidence", "target_interval_days": 348})
    sums = dict.fromkeys(("npv", "npv_lower", "npv_upper", "investment", "cash_flow_per_year"), -12.7e6)
    rates = dict.fromkeys(("irr", "probability_positive", "discounted_payback_years"), 0.999)
    economics = pd.DataFrame([{"scenario": "monitoring_added", "headline": True, **sums, **rates}])
    result = replace(result, tables={**result.tables, "economics": economics})
    narrow, wide = lines_of(result, 80), lines_of(result)
    assert max(map(len, narrow)) <= 80
    assert sorted(" ".join(narrow).replace("─", "").split()) == sorted(" ".join(wide).replace("─", "").split())


def test_like_notices_fold_into_one_worded_for_the_group_that_matters_most():
    notices = [Notice("warning", "fits", f"Off by {n}.", key, "poor") for n, key in enumerate("abcd")]
    (doubt,) = fold(notices, ["c", "a", "b", "d"])
    assert doubt.text == "Warning for c (likewise a, b and 1 more): Off by 2."
    (doubt,) = fold([Notice("warning", "fits", "Off.", key, "poor") for key in "ab"])
    assert doubt.text == "Warning for a, b: Off."


def test_with_no_prices_findings_and_the_riskiest_assets_lead():
    findings = [
        {"group_key": "a", "finding": "season", "verdict": "absent", "message": "No season."},
        {"group_key": "b", "finding": "repeat_failures", "verdict": "present", "message": "A fifth fail again."},
    ]
    risks = {"asset_id": ["P1", "P2"], "group_key": "a", "failure_probability_90d": [0.1, 0.6]}
    text = "\n".join(lines_of(stated(["a", "b"], findings=findings, asset_risk=risks, recommendations=None)))
    assert text.index("b: A fifth fail again.") < text.index("P2") < text.index("P1")
    assert "No season." not in text and "Saves" not in text


def test_a_meters_interval_is_told_by_the_meter():
    fits = [{"group_key": "bus", "model": "weibull", "selected": True, "meter_unit": "km", "meter_per_day": 400.0}]
    lines = lines_of(stated(["bus"], advice={"interval_meter": 48_012.0}, fits=fits))
    assert any("36,000 km" in line and "lengthen to every 48,000 km" in line for line in lines)


@pytest.mark.parametrize("file", [f for f in (files("pmfit.present") / "messages").iterdir() if "ingest" in f.name])
def test_whatever_the_readers_say_counts_as_a_doubt_about_the_reading(file):
    topics = {entry["topic"] for entry in tomllib.loads(file.read_text("utf-8")).values() if "topic" in entry}
    assert topics <= READING_TOPICS


def test_where_nothing_should_change_it_says_why_and_what_else_would_pay():
    kept = {"action": "keep", "interval_days": 90.0, "current_cost_per_year": 800.0, "reason": "Wait a year."}
    economics = {"scenario": ["intervals", "monitoring"], "headline": [True, False], "npv": [0.0, 170.0]}
    listed = {"chosen": [True, True, False], "replacement_cost": [30.0, 20.0, 9.0], "npv": [12.0, 3.0, -1.0]}
    result = stated(["a"], advice=kept, economics=economics | {"cash_flow_per_year": [0.0, 45.0]}, replacements=listed)
    text = " ".join(lines_of(result))
    assert "Keep today's practice" in text and "- Wait a year." in text
    assert "Monitoring would save 45 a year, an NPV of 170. Replacing 2 assets, at 50, has an NPV of 15." in text


def test_a_proposal_that_is_worth_less_than_another_scenario_says_so():
    economics = {"scenario": ["intervals", "monitoring"], "headline": [False, True], "npv": [240.0, 226.0]}
    assert "though the intervals scenario is worth more (240)" in " ".join(lines_of(stated(["a"], economics=economics)))
