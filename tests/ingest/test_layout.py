"""Encodings, separators, titles, headers, footers, and files that are broken."""

import lzma

import pytest

from tests.ingest.files import DAYS, read, refused

HEADER = "Date,Close,Desk\n"
BODY = "2024-01-30,101.5,0.25\n2024-01-31,102.25,0.5\n2024-02-01,100,0.75\n"
PLAIN = HEADER + BODY
CLOSE, DESK = [101.5, 102.25, 100], [0.25, 0.5, 0.75]
TABLE = (DAYS, {"Close": CLOSE, "Desk": DESK})

QUIRKS = {
    "byte-order mark": (PLAIN.encode("utf-8-sig"), "utf-8"),
    "utf-16": (PLAIN.encode("utf-16"), "utf-16"),
    "utf-16 without a mark": (PLAIN.encode("utf-16-be"), "utf-16-be"),
    "utf-32": (PLAIN.encode("utf-32"), "utf-32"),
    "windows line ends": (PLAIN.replace("\n", "\r\n"), ""),
    "old mac line ends": (PLAIN.replace("\n", "\r"), ""),
    "no last line end": (PLAIN.strip(), ""),
    "dos end of file": (PLAIN + "\x1a", ""),
    "tabs": (PLAIN.replace(",", "\t"), "tabs"),
    "pipes": (PLAIN.replace(",", " | "), "pipes"),
    "aligned with spaces": (PLAIN.replace(",", "   "), "spaces"),
    "spaces and decimal commas": (PLAIN.replace(",", " ").replace(".", ","), "spaces"),
    "semicolons and decimal commas": (PLAIN.replace(",", ";").replace(".", ","), "semicolons"),
    "declared separator": ("sep=~\n" + PLAIN.replace(",", "~"), "names are on line 2"),
    "quotes": ('"' + PLAIN.replace(",", '", "').replace("\n", '"\n"')[:-1], ""),
    "trailing separators": (PLAIN.replace("\n", ",\n"), ""),
    "trailing separators below the header": (HEADER + BODY.replace("\n", ",\n"), ""),
    "titles": ("Prices, in dollars, daily\nRows:,3\n,,\n" + PLAIN, "2 lines above"),
    "a date as title": ("2024-02-02\n" + PLAIN, "1 line above"),
    "dated details": ("From,2024-01-30\nTo,2024-02-01\n" + PLAIN, "2 lines above"),
    "group names": (",Market,Model\n" + PLAIN, "1 line above"),
    "units": (HEADER + ",USD,%\n" + BODY, "line 2 (',USD,%')"),
    "details below the header": (HEADER + "Decimals,2,2\n" + BODY, "Decimals"),
    "ticker rows": ("Price,Close,Desk\nTicker,SPY,SPY\nDate,,\n" + BODY, "2 lines above"),
    "commented header": ("# made today\n# " + PLAIN, "1 line above"),
    "code fence": (f"```csv\n{PLAIN}```\n", "1 line below"),
    "totals": (PLAIN + "Total,303.75,1.5\n", "1 line below"),
    "totals without a label": (PLAIN + ",303.75,1.5\n", "1 line below"),
    "footer": (PLAIN + '\n"Source:\nthe desk"\nRows,3\n2024-02-02\n', "3 lines below"),
    "empty rows": (PLAIN.replace("0.25\n", "0.25\n\n,,\n  \n"), "3 empty lines"),
    "header again": (PLAIN.replace("0.25\n", "0.25\n" + HEADER), "1 line within"),
    "comment": (PLAIN.replace("0.25\n", "0.25\n# split\n"), "1 line within"),
    "text column": (PLAIN.replace("\n", ',"a, ""b""\nc"\n'), "Left out"),
    "rule": (HEADER + "----,-----,----\n" + BODY, "1 line above"),
    "control character": (
        PLAIN.replace("\n", ",a\n").replace("0.5,a", "0.5,\x1b[1ma\0"),
        "Left out",
    ),
    "inch mark": (PLAIN.replace("\n", ',"5 nail\n'), "Left out"),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_quirks_leave_the_table_as_it_is(quirk):
    file, note = QUIRKS[quirk]
    *table, notes = read(file)
    assert tuple(table) == TABLE
    assert note in notes


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Date;Clôture €", "cp1252"),
        ("Datum;Größe", "cp1252"),
        ("Дата;Цена", "cp1251"),
        ("日付;終値", "cp932"),
        ("日期;收盘价", "gb18030"),
    ],
)
def test_legacy_encodings(header, encoding):
    _, columns, notes = read(f"{header}\n2024-01-30;1,5\n".encode(encoding))
    assert columns == {header.split(";")[1]: [1.5]}
    assert encoding in notes


def test_one_bad_byte_does_not_garble_utf8_or_vanish_from_a_number():
    file = "Date;Цена;Note\n2024-01-30;15;ok\n2024-01-31;2;ok\n2024-02-01;3;ok\n".encode()
    _, columns, notes = read(file.replace(b"ok", b"\xe9", 1))
    assert list(columns) == ["Цена"]
    assert "1 invalid byte" in notes
    refused(file.replace(b"15", b"1\xe95"), "not_a_number", "line 2")


def test_a_table_on_its_side_is_refused():
    refused("Date,2024-01-30,2024-01-31\nClose,1.5,2.5\n", "dates_across", "line 1")


def test_the_caller_can_name_the_encoding():
    file = "Data;Zamknięcie\n2024-01-30;1,5\n".encode("cp1250")
    assert list(read(file, encoding="windows-1250")[1]) == ["Zamknięcie"]
    refused(file, "invalid_encoding", "Line 1", encoding="utf-8")
    for name in ("klingon", "zlib", "rot13", "unicode_escape"):
        refused(file, "invalid_encoding", "no known encoding", encoding=name)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", ["column_2", "column_3"]),
        ("My prices\n", ["column_2", "column_3"]),
        (",Close,\n", ["Close", "column_3"]),
        ("Date,Close, close\n", ["Close (column 2)", "close (column 3)"]),
        ("Date,7203,0.01\n", ["7203", "0.01"]),
        (",0,1\n", ["0", "1"]),
        ('Date,"Adj\nClose",a\tb\n', ["Adj Close", "a b"]),
        ("Price,Close,Close\nTicker,AAPL,MSFT\nDate,,\n", ["AAPL", "MSFT"]),
        (",AAPL,MSFT\nDate,Close,Close\n", ["AAPL Close", "MSFT Close"]),
    ],
)
def test_names(header, names):
    assert read(header + BODY)[:2] == (DAYS, dict(zip(names, [CLOSE, DESK], strict=True)))


def test_merged_cells_qualify_the_names_below_them():
    columns = read(",A,,B,\nDate,Bid,Ask,Bid,Ask\n2024-01-30,1,2,3,4\n")[1]
    assert columns == {"A Bid": [1], "A Ask": [2], "B Bid": [3], "B Ask": [4]}


def test_the_caller_can_say_where_the_header_is():
    assert list(read(",a,b\n" + PLAIN, header_row=1)[1]) == ["a", "b"]
    assert read("1,5\n0.5,2.5\n", header_row=1)[1] == {"1": [0.5], "5": [2.5]}
    assert read("0,1\n0.5,2.5\n", header_row=0)[1] == {"column_1": [0, 0.5], "column_2": [1, 2.5]}
    refused(PLAIN, "invalid_header_row", header_row=9)


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("r\n0.5\n-1.25\n", {"r": [0.5, -1.25]}),
        ("a,b\n-,-\n1.5,2\n-,-\n", {"a": [1.5, None], "b": [2, None]}),
        ("0.5\n-1.25\n", {"column_1": [0.5, -1.25]}),
        ("daily return\n0,5\n-1,25\n", {"daily return": [0.5, -1.25]}),
        ("Close\n1,234.5\n1,236\n", {"Close": [1234.5, 1236]}),
        ("Close\n1 234,5\n1 236\n", {"Close": [1234.5, 1236]}),
        ("r\nNA\n0.5\nNA\n1.5\nNA\n", {"r": [None, 0.5, None, 1.5, None]}),
        ('r\n""\n0.5\n""\n1.5\n', {"r": [None, 0.5, None, 1.5]}),
        ("a,b\n1,5\n2,25\n", {"a": [1, 2], "b": [5, 25]}),
        ("a,b\n,5.5\n2.5,\n", {"a": [None, 2.5], "b": [5.5, None]}),
        (",0\n0,0.5\n1,1.5\n", {"column_1": [0, 1], "0": [0.5, 1.5]}),
        ("Study\nid,r\nA,0.5\nB,1.5\nMean,1\n", {"r": [0.5, 1.5]}),
        ("Rows,2\na,b,c\n1,2,3\n4,5,6\n", {"a": [1, 4], "b": [2, 5], "c": [3, 6]}),
        ("a,b,5\n1,2,3\n4,5,6\n", {"a": [1, 4], "b": [2, 5], "5": [3, 6]}),
    ],
)
def test_files_without_dates(file, columns):
    dates, found, notes = read(file)
    assert (dates, found) == (None, columns)
    assert "no dates" in notes


@pytest.mark.parametrize(
    "file",
    [
        "r\nabout 0.5\n1.5\n2.5\n",
        "r\ninf\n1.5\n2.5\n",
        "r\n0.5\noops\n2.5\n",
        "r\n0.5\n1.5\n2.5?\n",
        "r\n0.5\n1.5\noops\n",
        "a,b\nx,1\n2,3\n4,5\n",
        "a,b\n2,3\n4,5\n6,x\n",
    ],
)
def test_a_stray_word_is_refused_without_dates_too(file):
    refused(file, "not_a_number")


def test_one_column_or_two_is_not_guessed():
    file = "1,5\n2,25\n"
    refused(file, "ambiguous_separator", "line 1", "`separator`")
    assert (
        read(file, separator="none")[1] == read(file, decimal=",")[1] == {"column_1": [1.5, 2.25]}
    )
    assert read(file, separator="comma")[1] == {"column_1": [1, 2], "column_2": [5, 25]}


@pytest.mark.parametrize(
    ("file", "phrases"),
    [
        (PLAIN.replace(",0.5", ""), ["Line 3 has 2 fields", "has 3", "incomplete"]),
        (PLAIN.replace("102.25,0.5", "1,102.25,"), ["Line 3 has 4 fields"]),
        (PLAIN.replace("\n", ",\n").replace("102.25", "102,25"), ["Line 3 has 5 fields"]),
        (PLAIN.replace(".", ","), ["Line 2 has 5 fields", "decimal comma", "semicolons"]),
        (BODY.replace(",0.5", ",0.5,7"), ["Line 2 has 4 fields", "most lines have 3"]),
        ('Date,x,Note\n2024-01-30,1,"a\n2024-01-31,2,b"\n2024-02-01,3,c\n', ["quote", "line 2"]),
        ("Date,x\n2024-01-30,1\n2024-01-31,2 2024-02-01,3\n", ["Line 3 has 3 fields"]),
    ],
)
def test_ragged_rows_are_refused(file, phrases):
    refused(file, "ragged_rows", *phrases)


@pytest.mark.parametrize("kept", ["202", "2024-0", "2024-02-0", "2024-02-01,", "2024-02-01,10"])
def test_a_last_line_cut_short_is_refused(kept):
    refused(PLAIN[: PLAIN.rindex("2024")] + kept, "truncated_file", "line 4")


def test_a_last_number_cut_short_is_refused_or_noted():
    file = "Date,Close\n" + "".join(f"2024-01-{day},40{day}.25\n" for day in range(10, 25))
    refused(file[:-5], "truncated_file", "line 16")
    assert "Check that line 16 was not cut short" in read(file[:-2])[2]
    assert "cut short" not in read(file[:-1])[2]


@pytest.mark.parametrize(
    ("file", "what"),
    [
        ("<!DOCTYPE html>\n<html><body>1,2</body></html>", "HTML"),
        ("\ufeff\n<table><tr><td>1</td></tr></table>", "HTML"),
        ('<?xml version="1.0"?><Workbook/>', "XML"),
        ('{"returns": [\n0.1,\n0.2\n]}', "JSON"),
        ("[\n0.1,\n0.2\n]", "JSON"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (lzma.compress(PLAIN.encode()), "archive"),
        (bytes(range(256)), "binary"),
    ],
    ids=range(8),
)
def test_other_kinds_of_file_are_named(file, what):
    refused(file, "unsupported_file", what)


@pytest.mark.parametrize("file", ["", "\n ,, \n", HEADER, "Not found\n", "Date\n2024-01-30\n"])
def test_files_without_numbers_are_refused(file):
    refused(file, "no_data")


def test_a_column_of_prose_does_not_disturb_the_numbers():
    letters = str.maketrans("0123456789", "ghijklmnop")
    file = "id,x\n" + "".join(f"{str(row).translate(letters)}q,{row}.5\n" for row in range(9000))
    assert read(file)[1] == {"x": [row + 0.5 for row in range(9000)]}


def test_options_that_cannot_apply_are_refused():
    refused(PLAIN, "option_has_no_effect", "`sheet`", sheet="Data")
    refused("r\n0.5\n", "option_has_no_effect", "`time_zone`", time_zone="UTC")
