import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_review.formats.tables import column_lines, csv_lines, write_csv
from ptt_review.vocabulary import EventKind


def test_values_are_written_as_programs_expect_them(tmp_path):
    row = [None, np.nan, np.inf, True, np.False_, -1.5, np.float32(0.5), np.int64(-3), "-2.25"]
    write_csv(tmp_path / "t.csv", list("abcdefghijk"), [[*row, EventKind.RERA, 'é, "x"\ny']])

    table = pd.read_csv(tmp_path / "t.csv")

    assert table.iloc[0, :3].isna().all()
    assert list(table.iloc[0, 3:]) == [1, 0, -1.5, 0.5, -3, -2.25, "rera", 'é, "x"\ny']


@pytest.mark.parametrize(
    "text", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\n=1"]
)
@pytest.mark.parametrize("delimiter", ",;")
def test_text_never_becomes_a_formula(text, delimiter):
    lines = "".join(csv_lines(["id", text], [[1, text]])).splitlines(keepends=True)

    cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]

    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in cells)
    assert text in cells[-1].replace("'", "") or delimiter == ";"


@given(st.lists(st.one_of(st.integers(), st.floats(-1e300, 1e300), st.text('a,"\n é')), min_size=1))
def test_a_line_is_what_the_standard_library_writes(row):
    expected = io.StringIO()
    csv.writer(expected).writerow(row)
    assert list(csv_lines(["header"], [row]))[1] == expected.getvalue()


_CELLS = (
    st.floats(1e-3, 1e15) | st.sampled_from([0.0, 1.0, -2.5, np.nan, np.inf]),
    st.integers(),
    st.booleans(),
    st.text('a1,"\n;=- é', max_size=4),
    st.sampled_from(["null", "a b", "a,b", "],[", EventKind.RERA]),
)


@given(
    st.lists(
        st.one_of(
            *(st.lists(cells | st.none(), min_size=3, max_size=3) for cells in _CELLS),
            st.lists(st.one_of(*_CELLS), min_size=3, max_size=3),
        ),
        min_size=1,
    )
)
def test_columns_give_the_same_lines_as_rows(columns):
    rows = [("=a", *row, None) for row in zip(*columns, strict=True)]
    by_column = column_lines(columns, before=["=a"], after=[None])
    assert list(by_column) == list(csv_lines(["header"], rows))[1:]
