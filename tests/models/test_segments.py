import numpy as np

from pmfit.models.numerics.segments import Segments, runs

GROUPS = Segments.of_sizes([0, 3, 0, 2, 0])
VALUES = np.array([5.0, 1, 5, 5, 2])


def test_nothing_crosses_from_one_group_to_the_next():
    assert GROUPS.sort(VALUES).tolist() == VALUES[GROUPS.argsort(VALUES)].tolist() == [1, 5, 5, 2, 5]
    assert GROUPS.cumsum(VALUES).tolist() == [5, 6, 11, 5, 7]
    assert GROUPS.sums_before(VALUES)[GROUPS.ends + np.arange(5)].tolist() == GROUPS.sums(VALUES).tolist()
    assert GROUPS.reduce(np.minimum, VALUES, -1.0).tolist() == [-1, 1, -1, 2, -1]
    assert GROUPS.changes(np.ones(5)).tolist() == [True, False, False, True, False]
    assert GROUPS.among(np.array([1, 3, 4])).sizes.tolist() == [0, 1, 0, 2, 0]


def test_a_search_gives_places_in_the_whole_array():
    ordered = GROUPS.sort(VALUES)
    assert GROUPS.search(ordered, VALUES, GROUPS, "right").tolist() == [3, 1, 3, 5, 4]
    assert GROUPS.search_rows(ordered, np.full((5, 1), 3.0)).ravel().tolist() == [0, 1, 3, 4, 5]


def test_runs_hold_every_group_once():
    assert runs([4, 4, 30, 1, 1], 10) == [slice(0, 3), slice(3, 5)]
    assert runs([], 10) == []
