"""Results to show: run from a small synthetic fleet, or stated table by table."""

import html
import re
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd

import pmfit
from pmfit.demo.fleet import make_log, make_register
from pmfit.results import Result, RowCounts, Run

START, END = date(2021, 1, 1), date(2024, 1, 1)
ODD_NAMES = ["<script>document.title='hacked'</script>", "$x_1$", "Стрелочный перевод", "[bold]a&b"]


def run_fleet(folder, types, n_sites, as_of=None, **settings):
    rng = np.random.default_rng(5)
    register = make_register(types, n_sites, START, rng)
    log = make_log(types, register, START, END, rng)
    settings = {"observation": {"start": START}, "costs": {"planned": 100, "failure": 900}, **settings}
    return pmfit.run(log, assets=register, config=settings, db=folder / "store.duckdb", as_of=as_of)


def stated(keys, notices=(), advice=None, **tables):
    """Groups with ever fewer failures, each told to go from 90 days to 120 unless `advice` differs."""
    places = np.arange(len(keys), 0, -1)
    groups = {"group_key": keys, "is_fleet": False, "n_assets": 10, "n_failures": places, "at_risk_days": 3652.5}
    recommended = {"status": "ok", "action": "lengthen", "current_interval_days": 90.0, "interval_days": 120.0}
    recommended |= {"group_key": keys, "saving_per_year": 100.0 * places, "probability_better": 0.97, **(advice or {})}
    frames = {"groups": groups, "recommendations": recommended, **tables}
    run = Run("run", END, "ok", datetime(2024, 1, 1, tzinfo=UTC), RowCounts(used=100), "1", "settings", "input", "{}")
    return Result(run, {name: pd.DataFrame(table) for name, table in frames.items() if table}, tuple(notices))


def text_of(page):
    return html.unescape(re.sub(r"<style>.*?</style>|<[^>]+>", " ", page.read_text("utf-8"), flags=re.S))
