"""xlsx, xls and ods."""

import io
import zipfile
from datetime import date, datetime, time

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from app.ingest import limits
from tests.ingest.files import DAYS, archive, ods, read, refused, xls, xlsx

CLOSE = [1.234, 0.1 + 0.7, -1e-7]
DATES = [date.fromisoformat(day) for day in DAYS]
TABLE = (DAYS, {"Close": CLOSE})


def rows(dates=DATES, values=CLOSE):
    return [["Date", "Close"], *map(list, zip(dates, values, strict=True))]


def test_each_format_reads_exactly():
    assert read(xlsx(Data=rows()))[:2] == TABLE
    assert read(ods(rows()))[:2] == TABLE
    assert read(xls(rows([45321, 45322, 45323])))[:2] == TABLE


def test_the_1904_calendar():
    file = xlsx(lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), Data=rows())
    assert read(file)[:2] == TABLE


def test_a_table_away_from_the_corner_keeps_its_row_and_column_numbers():
    table = [[], [], *([None, None, *row] for row in rows(values=[1, "shut", 3]))]
    refused(xlsx(Data=table), "not_a_number", "row 5")
    assert list(read(xlsx(Data=[[None, None, DATES[0], 1.5]]))[1]) == ["column_4"]


def test_true_numbers_are_not_subject_to_the_texts_decimal_mark():
    assert read(xlsx(Data=rows(values=[1.234, "1.234,5", "2,5"])))[1] == {
        "Close": [1.234, 1234.5, 2.5]
    }
    refused(xlsx(Data=rows(values=[1.5, "1,234", 2.5])), "ambiguous_decimal_mark", "row 3")


def test_a_percent_format_reads_as_the_same_sheet_saved_as_csv():
    def as_percent(book):
        book["Data"]["B2"].number_format = "0.00%"

    *table, notes = read(xlsx(as_percent, Data=rows(DATES[:1], [0.0554])))
    assert tuple(table) == read("Date,Close\n2024-01-30,5.54%\n")[:2]
    assert "shows 5% holds 0.05" in notes


def test_error_cells_are_missing_and_noted():
    _, columns, notes = read(xlsx(Data=rows(values=[1, "#DIV/0!", "#N/A"])))
    assert columns == {"Close": [1, None, None]}
    assert "empty or error cells (2, first on row 3)" in notes


def test_times_in_their_own_column_or_with_the_date():
    expected = ["2024-01-30T00:00:00", "2024-01-30T09:30:00"]
    split = [["Date", "Time", "x"], [DATES[0], time(0), 1], [DATES[0], time(9, 30), 2]]
    assert read(xlsx(Data=split))[:2] == (expected, {"x": [1, 2]})
    assert read(xlsx(Data=rows(map(datetime.fromisoformat, expected), [1, 2])))[0] == expected


def test_remarks_beside_the_table_are_left_out():
    table = rows()
    table[1] += [None, "mean", 0.7]
    *found, notes = read(xlsx(Data=table))
    assert found[1]["Close"] == CLOSE
    assert "'column_4' ('mean')" in notes


def test_sheets_of_notes_and_hidden_sheets_are_passed_over():
    def hide(book):
        book["Old"].sheet_state = "hidden"

    file = xlsx(hide, Notes=[["Version", 2]], Empty=[], Old=rows(values=[7, 8, 9]), Data=rows())
    *table, notes = read(file)
    assert tuple(table) == TABLE
    assert "Read sheet 'Data' and skipped 'Notes'" in notes
    assert read(file, sheet="old")[1] == {"Close": [7, 8, 9]}


def test_several_tables_are_refused_until_one_is_chosen():
    file = xlsx(DAX=rows(values=[7, 8, 9]), SPX=rows())
    refused(file, "ambiguous_sheet", "`sheet`", "'DAX', 'SPX'")
    assert read(file, sheet=" spx")[:2] == read(file, sheet="2")[:2] == TABLE
    refused(file, "unknown_sheet", "'DAX', 'SPX'", sheet="FTSE")


def with_cell(address):
    return xlsx(lambda book: book["Data"].__setitem__(address, "x"), Data=rows())


def test_a_far_off_cell_is_skipped_or_refused_and_the_process_lives():
    *table, notes = read(with_cell("C50000"))
    assert tuple(table) == TABLE
    assert "row 50000" in notes
    refused(with_cell("XFD5"), "file_too_large", "column 16,384", "stray cell")


@pytest.mark.parametrize(("address", "column"), [("CV1048576", "100"), ("XFD1048576", "16,384")])
def test_a_sheet_is_measured_before_it_is_allocated(monkeypatch, address, column):
    monkeypatch.setattr(limits, "_MEMORY_BYTES", 200 * limits.MEBIBYTE)
    refused(with_cell(address), "file_too_large", f"row 1,048,576 and column {column}.")


def test_a_far_off_cell_with_only_a_style_takes_no_room():
    def styled(book):
        book["Data"]["CV1048576"].number_format = "0.00%"

    assert read(xlsx(styled, Data=rows()))[:2] == TABLE


def test_a_small_ods_file_cannot_claim_a_large_sheet():
    with zipfile.ZipFile(io.BytesIO(ods([[1.5], [2.5]]))) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    for tag, count in ((b"row", b'rows-repeated="500000"'), (b"cell", b'columns-repeated="90"')):
        opening = b"<table:table-" + tag
        parts["content.xml"] = parts["content.xml"].replace(
            opening, opening + b" table:number-" + count
        )
    refused(archive(parts), "file_too_large", "stray cell")


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    refused(archive({"xl/workbook.xml": bytes(10**6 + 1)}), "file_too_large", "unpacked")


def test_one_long_text_in_many_cells_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**5)
    file = ods([["x" * 1000, 1]])
    with zipfile.ZipFile(io.BytesIO(file)) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    repeated = b'<table:table-row table:number-rows-repeated="1000">'
    parts["content.xml"] = parts["content.xml"].replace(b"<table:table-row>", repeated)
    refused(archive(parts), "file_too_large", "unpack")


def test_the_time_to_open_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "CONVERTER_SECONDS", 0)
    refused(xlsx(Data=rows()), "file_too_large", "seconds")


@pytest.mark.parametrize(
    ("file", "code"),
    [
        (xlsx(Data=rows())[:2000], "unreadable_workbook"),
        (xls(rows(DAYS))[:700], "unreadable_workbook"),
        (archive({"xl/workbook.xml": "<"}), "unreadable_workbook"),
        (archive({"report.pdf": "%PDF-1.7"}), "unsupported_file"),
        (xlsx(Data=[]), "no_data"),
    ],
    ids=["cut xlsx", "cut xls", "broken xml", "zipped pdf", "empty"],
)
def test_broken_workbooks_are_refused(file, code):
    refused(file, code)


def test_text_options_are_refused():
    refused(xlsx(Data=rows()), "option_has_no_effect", "`encoding`", encoding="utf-8")
