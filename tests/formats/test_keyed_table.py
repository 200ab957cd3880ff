import datetime

import openpyxl
import pytest

from ptt_review.errors import InputError
from ptt_review.formats.keyed_table import read_keyed_table, variable_name
from ptt_review.formats.limits import DEFAULT_LIMITS
from ptt_review.formats.scoring.numbers import AmbiguousNumberError

PLAIN = "code,group,weight\nP1,témoin,1.5\nP2,drug,2250\n"


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    is_code = {"P1", "P2"}.__contains__
    return read_keyed_table(path, name="t", limits=DEFAULT_LIMITS, is_code=is_code, **options)


def content_of(table):
    group, weight = map(table.headings.index, ("group", "weight"))
    return [
        (cells[table.code_column], cells[group], table.numbers.parse(cells[weight]))
        for _, cells in table.rows
    ]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("cp1252"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "sep=;\r\ncode;group;weight\r\nP1;témoin;1,5\r\nP2;drug;2.250\r\n;;\r\n",
        "Trial, second export\nPatient:,all\n\n" + PLAIN,
        '"code","group","weight"\n"1","P1","témoin",1.5\n"2","P2","drug",2250\n',
        "id,group,Kürzel,weight\n1,témoin,P1,1.5\n2,drug,P2,2250\n",
        '"code,group,weight"\n"P1,témoin,1.5"\n"P2,drug,2250"\n',
        PLAIN.replace("P2", "code,group,weight\nP2"),
    ],
)
def test_the_same_table_is_read_however_it_was_saved(tmp_path, content):
    assert content_of(read(tmp_path / "t", content)) == [
        ("P1", "témoin", 1.5),
        ("P2", "drug", 2250),
    ]


def test_a_workbook_gives_the_sheet_with_the_patients_and_exact_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in (["code", "meaning"], ["x", "y"]):
        book.active.append(row)
    sheet = book.create_sheet("Data")
    sheet.append(["code", "group", "weight", "seen"])
    sheet.append(["P1", 1, 1.234, datetime.date(2024, 3, 12)])
    sheet.append(["P2", "drug", 2.5e-11])
    book.save(tmp_path / "t.xlsx")

    table = read(tmp_path / "t.xlsx")

    assert content_of(table) == [("P1", "1", 1.234), ("P2", "drug", 2.5e-11)]
    assert table.rows[0][1][3].startswith("2024-03-12")
    assert [notice.code for notice in table.notices] == ["other_sheets"]


def test_a_comma_that_could_set_off_thousands_is_not_guessed(tmp_path):
    with pytest.raises(AmbiguousNumberError):
        content_of(read(tmp_path / "t", 'code,group,weight\nP1,a,"1,250"\n'))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("code,weight,group\nP1,1,5,drug\n", "Row 2 of t has 4 cells"),
        ("P1,drug\nP2,drug\n", "has no header"),
        ("a,b\n1,2\n", "no table with a column of patient codes"),
        ("", "it is empty"),
        (b"\xd0\xcf\x11\xe0 old", "Save the table as CSV or .xlsx"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
    ],
)
def test_what_is_no_such_table_is_refused_with_the_reason(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "t", content)


def test_a_heading_becomes_a_plain_name():
    headings = ("Neck size (cm)", "Âge", "6MWT %", "קבוצה", '"; DROP')
    assert [*map(variable_name, headings)] == [
        *("neck_size_cm", "age", "x_6mwt_percent", "קבוצה", "drop")
    ]
