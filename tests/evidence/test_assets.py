"""Partitions' assets, joined and pickled."""

import pickle
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from pmfit.evidence import assets as assets_module
from pmfit.evidence.assets import AssetRisk


def some_assets(n, name, **known):
    random = np.random.default_rng(n)
    return AssetRisk.of(
        np.arange(n) * 2 // max(n, 1),
        asset_id=pd.Index([f"{name}{number}" for number in range(n)]),
        age_days=random.random(n),
        probability=random.random((3, n)),
        **known,
    )


def assert_end_to_end(whole, parts):
    for field in fields(AssetRisk):
        own, theirs = getattr(whole, field.name), [getattr(part, field.name) for part in parts]
        if not isinstance(own, np.ndarray):
            assert list(map(str, own)) == [str(label) for labels in theirs for label in labels]
        elif field.name != "group":
            np.testing.assert_array_equal(own, np.concatenate(theirs, axis=-1))


@pytest.mark.parametrize("first", [1, 4])
def test_joined_parts_lie_end_to_end(first):
    parts = [
        some_assets(first, "a", usage=np.full(first, 2.0), site=pd.Categorical(["south"] * first)),
        some_assets(0, "b"),
        some_assets(3, "c", usage=np.full(3, 5.0), size=np.array([np.nan, 1.0, 2.0])),
        some_assets(2, "d", site=pd.Categorical([None, "north"])),
    ]
    whole = AssetRisk.joined(iter(parts), [2, 1, 4, 2])
    assert_end_to_end(whole, parts)
    assert whole.group.tolist() == [*parts[0].group, 3, 3, 4, 7, 8]
    assert whole.pace.strides == whole.reading.strides == (0,)
    assert_end_to_end(AssetRisk.joined([whole, whole], [9, 9]), parts * 2)


def test_labels_are_tallied_across_slices(monkeypatch):
    monkeypatch.setattr(assets_module, "AT_ONCE", 2)
    risk = AssetRisk.of([0, 0, 0, 0, 2, 2, 2], site=pd.Categorical(["b", None, "b", "a", "b", "b", "b"]))
    group, site, counts = risk.tally(risk.site)
    assert list(zip(group, map(str, site), counts, strict=True)) == [
        (0, "b", 2),
        (0, "nan", 1),
        (0, "a", 1),
        (2, "b", 3),
    ]


def test_no_assets_join_to_none():
    assert len(AssetRisk.joined([], [])) == len(AssetRisk.joined([some_assets(0, "a")], [3])) == 0


@pytest.mark.parametrize("n", [0, 1, 5])
def test_a_pickle_holds_a_constant_column_once(n):
    assets = some_assets(n, "a")
    back = pickle.loads(pickle.dumps(assets))
    assert_end_to_end(back, [assets])
    assert n < 2 or back.pace.strides == (0,)
