"""Reading a project both ways, and comparing all that follows from it."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from pmfit.config.nightly import Nightly
from pmfit.ingest.observation.observe import default_as_of
from pmfit.ingest.sources import find_origins
from pmfit.operations.guards import count_rows, stale_source, usual_silence
from pmfit.runner import SerialRunner
from pmfit.shards.log import split_log

WITH_ANY_EXAMPLE = {"ids_matched_loosely", "ids_differ_in_zeros", "asset_field_varies", "asset_field_has_text"}
WITH_ANY_EXAMPLE |= {"ends_disbelieved", "long_jobs_swallow"}


def split(project, scratch):
    return split_log(project, find_origins(project), scratch, SerialRunner(), 1)


def said(notices):
    """Some notices name one example, and a shard's first need not be the log's."""
    return sorted(
        f"{each.code} {each.values['n']}" if each.code in WITH_ANY_EXAMPLE else each.message for each in notices
    )


def assert_same_reading(project, whole, parts):
    ours, theirs, zone = parts.log, whole.log, project.timezone
    assert said(ours.notices) == said(theirs.notices)
    assert (ours.fingerprint, parts.identity, ours.last_day) == (theirs.fingerprint, whole.identity, theirs.last_day)
    last = default_as_of(theirs, project)
    for as_of in (last + timedelta(days) for days in (-400, -31, -1, 0, 60)):
        assert count_rows(ours, as_of, zone) == count_rows(theirs, as_of, zone)
        assert usual_silence(ours, as_of, zone) == usual_silence(theirs, as_of, zone)
        assert list(stale_source(project, ours, as_of)) == list(stale_source(project, theirs, as_of))


def assert_same_histories(whole, parts):
    ours, theirs = parts.account, whole.account
    assert (ours.rows, parts.start_day) == (theirs.rows, whole.start_day)
    np.testing.assert_equal(parts.last_event_day, whole.last_event_day)
    pd.testing.assert_frame_equal(ours.row_fates, theirs.row_fates)
    pd.testing.assert_frame_equal(ours.rejects.astype(str), theirs.rejects.astype(str))
    assert [(each.keys, each.n_rows) for each in parts.partitions] == [(e.keys, e.n_rows) for e in whole.partitions]
    loaded = [each.load() for each in parts.partitions]
    doubted = [sum(n.values["n"] for n in told if n.code == "entry_ages_unknown") for told in _told(loaded, theirs)]
    assert doubted[0] == doubted[1]
    assert said(ours.notices) == said(each for each in theirs.notices if each.code != "entry_ages_unknown")
    for one, held in zip(loaded, whole.partitions, strict=True):
        _assert_same_partition(_named(one), _named(held.load()))


def _told(loaded, account):
    return [notice for history in loaded for notice in history.notices], account.notices


def _named(history):
    """With each mode's name for its place, which a partition numbers in its own way."""
    if history.timeline.mode is None:
        return history
    names = np.array([*history.modes, ""])
    line = replace(history.timeline, mode=names[history.timeline.mode])
    return replace(history, timeline=line, events=history.events.assign(mode=names[history.events["mode"]]))


def _assert_same_partition(one, other):
    pd.testing.assert_frame_equal(one.assets, other.assets, check_exact=True)
    pd.testing.assert_frame_equal(one.events, other.events, rtol=1e-12)
    for name in ("alarms", "readings"):
        frames = (getattr(each, name).astype(object) for each in (one, other))
        pd.testing.assert_frame_equal(*frames, check_exact=True)
    for name in ("timeline", "state"):
        np.testing.assert_equal(vars(getattr(one, name)), vars(getattr(other, name)))
    for name in ("has_register", "has_asset_ids", "meter_unit", "end_day"):
        assert getattr(one, name) == getattr(other, name)


def apart(project, name, **nightly):
    store = project.store.parents[1] / name / "fleet.duckdb"
    return project.model_copy(update={"store": store, "nightly": Nightly(**nightly)})


def leftovers(project):
    return [path.name for path in project.store.parent.iterdir() if "scratch" in path.name]


def assert_same_results(one, other, but=(), **tolerance):
    assert (one.run.rows, one.run.last_event_at) == (other.run.rows, other.run.last_event_at)
    assert said(one.notices) == said(other.notices)
    assert one.tables.keys() == other.tables.keys()
    for name in one.tables.keys() - {*but}:
        frames = [each.tables[name] for each in (one, other)]
        if name == "rejects" or tolerance:
            frames = [_plain(frame) for frame in frames]
        pd.testing.assert_frame_equal(*frames, obj=name, check_dtype=False, **tolerance or {"check_exact": True})


def _plain(frame):
    """In an order, and with types, that do not depend on how the groups were batched."""
    labels = [name for name in frame if frame[name].dtype.kind == "O" and name.split("_")[-1] != "day"]
    frame = frame.assign(**{name: frame[name].astype(object).fillna("").astype(str) for name in labels})
    return frame.sort_values(labels, kind="stable", ignore_index=True)
