from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmfit.errors import InputError
from pmfit.ingest.parsing.numbers import read_numbers

BAD, EMPTY = np.inf, np.nan


def numbers(cells, **options):
    return read_numbers(pa.array(cells, pa.string()), "log.csv, column 'Cost'", **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["49 500,00", "1\xa0234\u202f567,5", "7"], [49500, 1234567.5, 7]),
        (["$1,234.50", "-$3", "$ 1,200", "12 USD"], [1234.5, -3, 1200, 12]),
        (["1.234,50 €", "1.200", "0,5"], [1234.5, 1200, 0.5]),
        (["49 500,00 руб.", "100 ₽", "5р."], [49500, 100, 5]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["(12.5)", "12.5-", "−3", "1'000.25", "1,00,000.5"], [-12.5, -12.5, -3, 1000.25, 100000.5]),
        (["1E3", " 2 ", "１２", "+4", ".5"], [1000, 2, 12, 4, 0.5]),
        (["n/a", "-", None, "NULL", "NaN", " "], [EMPTY] * 6),
        (["about 5", "5 kg", "#12", "inf", "1 2", "1.2.3", "5 тыс.", ".", "1e999"], [BAD] * 9),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    np.testing.assert_array_equal(numbers(cells), expected)


@pytest.mark.parametrize(("cells", "options"), [(["1,234", "12"], {}), (["49.500", "7"], {"decimal_point": False})])
def test_a_column_that_cannot_tell_thousands_from_fractions_names_the_setting(cells, options):
    with pytest.raises(InputError, match=rf"log.csv, column 'Cost': '{cells[0]}'.*decimal = "):
        numbers(cells, **options)
    assert numbers(cells, decimal=".", **options)[0] / numbers(cells, decimal=",", **options)[0] in (1000, 0.001)


def test_currencies_are_not_added_up():
    with pytest.raises(InputError, match="several currencies"):
        numbers(["$5", "6 €"])


def test_a_cell_with_its_own_unit_of_time_is_not_converted_twice():
    cells = ["90", "2:30", "45 min", "1,5 ч", "2 d", "1 h 15 min", "26:00:00"]
    np.testing.assert_allclose(numbers(cells, hours=True, factor=1 / 60), [1.5, 2.5, 0.75, 1.5, 48, 1.25, 26])


def test_typed_columns():
    assert read_numbers(pa.array([Decimal("1.234")]), "", ",").tolist() == [1.234]
    assert read_numbers(pa.array([5400], pa.duration("s")), "", hours=True).tolist() == [1.5]
    assert np.isnan(read_numbers(pa.nulls(2), "")).all()


@given(st.lists(st.integers(-(10**12), 10**12), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_grouping_gives_the_number_back(cents, marks):
    cells = [f"{amount / 100:,.2f}".translate(str.maketrans(",.", marks)) for amount in cents]
    assert numbers(cells).tolist() == [amount / 100 for amount in cents]


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("2 сут 1 ч 15 мин", 49.25),
        ("1 days 02:00:00", 26),
        ("1 day, 2:30:00", 26.5),
        ("1d 2h 30m", 26.5),
        ("2 hours and 15 minutes", 2.25),
        ("1 dia e 3 horas", 27),
        ("1일 2시간", 26),
        ("1h30", 1.5),
        ("1.02:00:00", 26),
        ("P1DT2H30M", 26.5),
        ("1 week 1 day", 192),
        ("30 min 2 h", np.inf),
        ("2 h or so", np.inf),
        ("P1M", np.inf),
    ],
)
def test_durations_in_parts(cell, hours):
    assert read_numbers(pa.array([cell]), "", hours=True, factor=1 / 60).tolist() == [pytest.approx(hours)]
