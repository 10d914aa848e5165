"""`Groups` as the table `groups`, and back."""

from dataclasses import fields

import pandas as pd

from pmfit.fitting.groups import Groups
from pmfit.results import Tables

_COLUMNS = [field.name for field in fields(Groups)[1:]]


def groups_tables(groups: Groups) -> dict[str, pd.DataFrame]:
    return {"groups": pd.DataFrame({"group_key": groups.keys} | {name: getattr(groups, name) for name in _COLUMNS})}


def read_groups(tables: Tables) -> Groups:
    if (frame := tables.get("groups")) is None:
        return Groups.of(())
    blank = Groups.of([""])
    known = {
        name: frame[name].to_numpy(dtype=object, na_value=getattr(blank, name)[0]) for name in _COLUMNS if name in frame
    }
    return Groups.of(frame["group_key"].tolist(), **known)
