import pytest

from pmfit.config import parse_project
from pmfit.config.classes import RAILWAY_CLASSES, classify
from pmfit.errors import InputError


def numbers(texts, classes=RAILWAY_CLASSES):
    return [each and each.number for each in classify(texts, classes).values()]


def test_the_papers_classes():
    table = [(c.reliability_floor, c.restore_within_hours, c.monitoring_period_days) for c in RAILWAY_CLASSES.values()]
    assert table == [(0.999, 1, 1), (0.995, 4, 7), (0.990, 24, 30)]


def test_numbers_are_classes_however_they_are_written():
    assert numbers(["1", "2.0", " 03", "Class 1", "n/a"]) == [1, 2, 3, 1, None]


@pytest.mark.parametrize("texts", [["1", "3", "10"], ["0", "1", "2"], ["1", "1.5"], ["A", "B", "C"], ["high", "low"]])
def test_another_scale_is_not_guessed(texts):
    assert numbers(texts) == [None] * len(texts)


def test_labels_name_the_classes_and_replace_the_numbers():
    settings = {"1": {"labels": [9, 10, "A"], "reliability_floor": 0.9999}, "3": {"labels": [1]}}
    classes = parse_project({"plan": {"classes": settings}}).plan.criticality_classes()
    assert numbers(["10", "a", "1", "2"], classes) == [1, 1, 3, None]
    assert (classes[1].reliability_floor, classes[1].restore_within_hours) == (0.9999, 1)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"classes": {"A": {}}}, 'labels = \\["A"\\]'),
        ({"classes": {"1": {"labels": ["a"]}, "2": {"labels": ["A"]}}}, "in two classes"),
        ({"crew_hours_per_year": 2000}, "needs `service_hours`"),
        ({"availability": 98}, "plan.availability"),
    ],
)
def test_wrong_settings_are_explained(plan, words):
    with pytest.raises(InputError, match=words):
        parse_project({"plan": plan})
