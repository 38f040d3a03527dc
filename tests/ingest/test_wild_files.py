"""Real downloads, against figures that pandas gave with options set for each file."""

import csv

import pytest

from tests.ingest.files import read, refused
from tests.support import public_data


def test_every_wild_file_reads_to_its_figures_without_options():
    cases = list(csv.DictReader(public_data("wild-expected.csv").read_text().splitlines()))
    assert len(cases) == 20
    for case in cases:
        dates, columns, _ = read(public_data(f"wild/{case['file']}").read_bytes())
        column = columns[case["column"].replace("(sixth field)", "column_6")]
        rows = [
            (day[:10], value) for day, value in zip(dates, column, strict=True) if value is not None
        ]
        assert len(rows) == int(case["values"]), case
        assert rows[0] == (case["first_date"], float(case["first"])), case
        assert rows[-1] == (case["last_date"], float(case["last"])), case
        assert sum(value for _, value in rows) == pytest.approx(float(case["sum"]), abs=1e-4), case


def test_the_broken_file_is_refused_with_its_cause():
    file = public_data("wild/broken_unquoted_decimal_comma.csv").read_bytes()
    refused(file, "ragged_rows", "Line 2 has 10 fields", "has 6", "decimal comma")
