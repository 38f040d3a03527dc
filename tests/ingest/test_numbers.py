"""Every spelling of a number, and the columns that must not be guessed at."""

import random
from decimal import Decimal, localcontext

import numpy as np
import pytest

from tests.ingest.files import dated, read, refused


@pytest.mark.parametrize(
    ("cells", "values", "note"),
    [
        (["1.5", "-2", "+.5", "3.", "1E-3", "-2.5e+2"], [1.5, -2, 0.5, 3, 0.001, -250], ""),
        (["1,5", "-2", "1,5E-03"], [1.5, -2, 0.0015], "decimal comma"),
        (["1,234.5", "1,234", "987"], [1234.5, 1234, 987], "Thousands marks"),
        (["1.234,5", "1.234", "987,5"], [1234.5, 1234, 987.5], "decimal comma"),
        (["1.234.567", "1.234"], [1234567, 1234], "Thousands marks"),
        (["1,234", "0,987"], [1.234, 0.987], "decimal comma"),
        (["1,234", "1234,567"], [1.234, 1234.567], "decimal comma"),
        (["1\u00a0234,5", "12\u202f345", "1 234 567,25"], [1234.5, 12345, 1234567.25], "Thousands"),
        (["1'234.50", "1’234’567"], [1234.5, 1234567], "Thousands marks"),
        (["12,34,567.5", "1,00,000"], [1234567.5, 100000], "Thousands marks"),
        (["$1.5", "-$2.5", "$-3", "$ 4", "($5.5)", "$(6)"], [1.5, -2.5, -3, 4, -5.5, -6], "'$'"),
        (["1,5 €", "-2,5€"], [1.5, -2.5], "'€'"),
        (["CHF 1.5", "2.5 CHF"], [1.5, 2.5], "'CHF'"),
        (["5.54%", "-0.07 %", "0", "(1.1%)"], [0.0554, -0.0007, 0, -0.011], "divided by 100"),
        (["1.1K", "103.42M", "2.01B", "950"], [1100, 103420000, 2010000000, 950], "millions"),
        (["(1,234.5)", "2.5-", "3"], [-1234.5, -2.5, 3], "as negative"),
        (["\u22121.5", "\u20132.5", "1e\u22122"], [-1.5, -2.5, 0.01], ""),
        (["１２．５", "3"], [12.5, 3], ""),
        (['" 1.5 "', "  2.5\t"], [1.5, 2.5], ""),
    ],
)
def test_spellings(cells, values, note):
    _, columns, notes = read(dated(*cells))
    assert columns == {"x": values}
    assert note in notes


@pytest.mark.parametrize(
    "word",
    [
        *("", "NA", "n/a", "NaN", "null", "None", ".", "-", "--", "—", "ND", "<NA>", "$ -"),
        *("#N/A", "#N/A N/A", "#DIV/0!", "#VALUE!", "#WERT!", "#NV", "#¡REF!", "Err:502"),
    ],
)
def test_missing_values_are_noted(word):
    _, columns, notes = read(dated(word, "1.5", word, "2.5", word))
    assert columns == {"x": [None, 1.5, None, 2.5, None]}
    assert f"{repr(word) if word else 'empty cells'} (3, first on line 2)" in notes


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize(
    "word", ["closed", "about 1.5", "1.5*", "inf", "1e999", "1.2.3", "1_000", "#####", "--1", "(1"]
)
def test_a_stray_word_is_refused_wherever_it_stands(word, position):
    cells = ["1.5", "2.5", "3.5"]
    cells.insert(position, word)
    refused(dated(*cells), "not_a_number", f"line {position + 2}", repr(word), "'x'")


def test_the_caller_can_declare_words_and_numbers_missing():
    file = dated("1.5", "Holiday", "-99.990", "2.5")
    assert read(file, missing="holiday|-99.99")[1] == {"x": [1.5, None, None, 2.5]}
    assert "holds -99.99, which was kept" in read(file, missing="holiday")[2]


@pytest.mark.parametrize(("cell", "settled"), [("1,234", "comma"), ("1.234", ".")])
def test_an_ambiguous_mark_is_refused_until_settled(cell, settled):
    file = dated("987", cell)
    refused(file, "ambiguous_decimal_mark", "line 3", cell, "`decimal`")
    assert read(file, decimal=settled)[1] == {"x": [987, 1.234]}
    assert read(file, decimal="point" if settled == "comma" else ",")[1] == {"x": [987, 1234]}


@pytest.mark.parametrize(("other", "value"), [("0,5", 1.234), ("0.5", 1234)])
def test_other_columns_settle_the_mark(other, value):
    _, columns, notes = read(f"x;y\n1,234;{other}\n")
    assert columns["x"] == [value]
    assert "as in the other columns" in notes


def test_columns_that_disagree_settle_nothing():
    refused("x;y;z\n1,234;0,5;0.5\n", "ambiguous_decimal_mark")


def test_points_between_commas_are_decimal_but_quoted_commas_stay_ambiguous():
    assert read("x,y\n1.234,2\n")[1]["x"] == [1.234]
    refused('x,y\n"1,234",2\n', "ambiguous_decimal_mark")


def test_one_mistyped_comma_does_not_turn_rates_into_thousands():
    refused(dated("1.234", "1,23", "1.236"), "ambiguous_decimal_mark")
    refused(dated("101.125", "101,5", "102.375"), "ambiguous_decimal_mark")


def test_marks_that_contradict_are_refused():
    refused(dated("1.5", "2,5"), "mixed_decimal_marks", "line 2", "line 3")
    refused(dated("1.5", "2.5"), "not_a_number", "line 2", "`decimal`", decimal="comma")


@pytest.mark.parametrize("cells", [("5%", "4"), ("$5", "€4"), ("4013.25", "4014.5B", "4012")])
def test_a_column_in_two_units_is_refused(cells):
    refused(dated(*cells), "mixed_units", "line 2", "line 3")


def test_floats_equal_pythons_to_the_last_bit():
    chance = random.Random(0)
    cells = ["9007199254740993", "2.2250738585072011e-308", "5e-324", "1.7976931348623157e308"]
    cells += ["0e999", "1e-999", "0." + "0" * 300 + "1", "9" * 19, "9" * 20, "1" + "0" * 300]
    # Either side of the limits within which one division is exact.
    cells += [f"{2**53 + step}e-{power}" for step in range(-9, 10) for power in range(26)]
    for _ in range(5000):
        value = chance.uniform(-1, 1) * 10.0 ** chance.randint(-25, 25)
        digits = chance.getrandbits(chance.randint(1, 90))
        with localcontext(prec=200):
            halfway = (Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2
        cells += [repr(value), f"{digits}e{chance.randint(-330, 270)}"]
        cells += [f"{halfway:.{chance.choice([17, 18, 19, 25, 120])}e}"]
    expected = [float(cell) for cell in cells]
    assert read("x\n" + "\n".join(cells) + "\n")[1]["x"] == expected
    assert read("x\n" + "\n".join(cells).replace(".", ",") + "\n")[1]["x"] == expected


def test_a_tie_is_rounded_once_whatever_its_spelling():
    cells = ["9.007.199.254.740.993,0", "(9’007’199’254’740,995K)"]
    assert read(dated(*cells))[1]["x"] == [2.0**53, -(2.0**53 + 4)]


@pytest.mark.parametrize(("word", "other"), [("9,999", "1,250.5"), ("-9.999", "1.250,5")])
def test_a_missing_number_may_be_declared_with_the_files_thousands_mark(word, other):
    _, columns, notes = read(dated(other, word, other), missing=word)
    assert columns == {"x": [1250.5, None, 1250.5]}
    assert f"Read as missing: {word!r} (1" in notes
