"""Why an asset's risk is above its group's."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pmfit.evidence.alarms import Alarms
from pmfit.evidence.baseline import Moments
from pmfit.evidence.track_record import AGE, FRAILTY, INTERCEPT, LEVEL, RECENT, SIZE, TrackRecord
from pmfit.formatting import duration
from pmfit.history import History
from pmfit.models.hazard import Array, Mask
from pmfit.present.wording import Phrase, phrase

_NOTABLE, _NOTABLE_CHANCE = 1.25, 0.01
_MOST_EXPLAINED = 2_000


def reasons(
    history: History,
    now: Moments,
    record: TrackRecord,
    raised: Mapping[str, Array],
    by_age: Array,
    alarms: Alarms | None,
    probability: Array,
) -> pd.Categorical:
    """`raised` is what each term adds to the log risk, and `by_age` the model's hazard over its group's mean.

    Only what has raised the risk is named. In a large fleet only the riskiest assets get words.
    """
    asset, said = now.asset, defaultdict[int, list[Phrase]](list)
    explained = np.zeros(len(asset), dtype=bool)
    explained[np.argpartition(-probability, min(_MOST_EXPLAINED, len(asset) - 1))[:_MOST_EXPLAINED]] = True

    def where(marked: Mask) -> list[int]:
        return list(np.flatnonzero(marked & explained).tolist())

    def notable(*terms: str) -> Mask:
        return sum((raised[term] for term in terms if term in raised), np.zeros(len(asset))) > math.log(_NOTABLE)

    if alarms is not None:
        for row in where(alarms.open_probability[asset] >= _NOTABLE_CHANCE):
            chance = alarms.open_probability[asset[row]]
            said[row].append(phrase("risk_from_alarm", alarm=alarms.open_code[asset[row]], chance=chance))
    failures, expected, size = record.n_failures[asset], record.expected[asset], record.size[asset]
    for row in where(notable(RECENT, FRAILTY) & (failures > 0)):
        ago = duration(max(round(history.end_day - record.last_failure_day[asset[row]]), 1))
        said[row].append(phrase("risk_from_failures", n=int(failures[row]), expected=expected[row], ago=ago))
    for row in where(by_age > _NOTABLE):
        said[row].append(phrase("risk_from_age", age=duration(now.age[row]), times=by_age[row]))
    for row in where((size > _NOTABLE) & (size * np.exp(raised.get(SIZE, 0.0)) > _NOTABLE)):
        said[row].append(phrase("risk_from_size", times=size[row]))
    for term in raised:
        if term not in (INTERCEPT, AGE, SIZE, RECENT, FRAILTY):
            part = phrase("risk_from_level") if term == LEVEL else phrase("risk_from_covariate", name=term)
            for row in where(notable(term)):
                said[row].append(part)
    codes = np.full(len(asset), -1)
    codes[list(said)], texts = pd.factorize(
        np.array([" ".join(map(str, parts)) for parts in said.values()], dtype=object)
    )
    return pd.Categorical.from_codes(codes, pd.Index(texts))
