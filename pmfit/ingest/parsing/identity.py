"""Which asset an id means, when files spell it 0017, 17 and 17.0, or p-1 and P-1."""

import numpy as np
import pyarrow.compute as pc

from pmfit.ingest.parsing.cells import Cells, Coded, Codes, replaced
from pmfit.ingest.parsing.labels import label_keys, one_spelling
from pmfit.notices import Notice

NO_ID, UNKNOWN = -1, -2


def loose_keys(ids: Cells) -> Cells:
    """Ids without their letter case and leading zeros, which spreadsheets drop and SAP adds."""
    return replaced(label_keys(ids), r"(^|/)0+(\d)", r"\1\2")


def find_in_register(ids: Coded, register: Cells, role: str = "events") -> tuple[Codes, list[Notice]]:
    """Each row's place in the register. An exact match wins; a loose one counts only where it is the only one."""
    places = np.asarray(pc.fill_null(pc.index_in(ids.values, register), UNKNOWN)).copy()
    unmatched, notices = np.flatnonzero(places == UNKNOWN), []
    if len(unmatched) and len(register):
        keys = Coded.of(loose_keys(register))
        only = np.full(len(keys.values), UNKNOWN, np.int32)
        only[keys.codes] = np.arange(len(register))
        only[keys.counts() > 1] = UNKNOWN
        key = np.asarray(pc.fill_null(pc.index_in(loose_keys(ids.values.take(unmatched)), keys.values), -1))
        places[unmatched] = np.append(only, UNKNOWN)[key]
        if len(found := unmatched[places[unmatched] >= 0]):
            ours, theirs = ids.values[int(found[0])].as_py(), register[int(places[found[0]])].as_py()
            notices.append(Notice.of("ids_matched_loosely", n=len(found), ours=ours, theirs=theirs, role=role))
    return ids.spread(places, NO_ID), notices


def assets_of_log(ids: Coded, table_of_row: Codes) -> tuple[Coded, list[Notice]]:
    """With no register: 017 and 17 are one asset, unless a single file has both and so tells them apart."""
    ids = one_spelling(ids)
    keys = Coded.of(loose_keys(ids.values))
    if len(keys.values) == len(ids.values):
        return ids, []
    doubtful = (keys.counts() > 1)[keys.codes]
    rows = ids.spread(doubtful, False)
    table, spelling = np.divmod(np.unique(table_of_row[rows].astype(np.int64) << 32 | ids.codes[rows]), 1 << 32)
    pairs, n_spellings = np.unique(table << 32 | keys.codes[spelling], return_counts=True)
    apart = np.isin(keys.codes, pairs[n_spellings > 1] & 0xFFFFFFFF)
    first = np.unique(keys.codes, return_index=True)[1][keys.codes]
    notices = []
    for which, verdict in ((doubtful & ~apart, "one asset"), (apart, "different assets, since one file has both")):
        if len(later := np.flatnonzero(which & (first != np.arange(len(first))))):
            one, other = ids.values[int(first[later[0]])].as_py(), ids.values[int(later[0])].as_py()
            notices.append(Notice.of("ids_differ_in_zeros", one=one, other=other, n=len(later), verdict=verdict))
    return ids.renamed(ids.values.take(np.where(apart, np.arange(len(first)), first))), notices
