import json
from dataclasses import dataclass
from datetime import date
from enum import IntEnum, StrEnum

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pmfit.cli.json_text import json_text
from pmfit.formatting import plain


@dataclass
class Point:
    day: date
    values: np.ndarray


WORD, COUNT = StrEnum("Word", "some").some, IntEnum("Count", "one").one
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from(["NaN", "%s", "a\nb"])
KEYS = st.sampled_from(["a", "b", "100%", "%s", "я\n", 1, True, "1", None])
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(KEYS, inner), max_leaves=20
)


@settings(max_examples=100)
@given(VALUES, st.booleans())
@example([{"a": 1, "b": []}, {"b": [{}], "a": np.nan}, {"a": {"c": -np.inf}, "b": [[2], []]}, {1: 2}, {True: 2}], True)
@example([Point(date(2020, 1, 2), np.array([1.5, np.nan])), np.float32(2), pd.NaT, {WORD: WORD, COUNT: COUNT}], False)
@example({"rows": pd.DataFrame({"x": [1, 2], "y": ["é", None]}), "none": pd.DataFrame()}, False)
def test_the_text_is_the_standard_librarys(value, ensure_ascii):
    expected = json.dumps(plain(value), indent=2, allow_nan=False, ensure_ascii=ensure_ascii)
    assert json_text(value, ensure_ascii) == expected
