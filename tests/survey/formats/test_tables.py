import datetime as dt
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from survey.clock import from_datetime
from survey.errors import InputError
from survey.formats import limits
from survey.formats.tables import parse_table, read_table, write_table

PATH = Path("table.csv")


def column(*cells, separator=";"):
    text = "\n".join([f"id{separator}a", *(f'r{separator}"{cell}"' for cell in cells)])
    return parse_table(PATH, text, ("id", "a"))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("12,5", "-0,125", "1,234"), (12.5, -0.125, 1.234)),
        (("12.5", "1.234", "+.5", "3."), (12.5, 1.234, 0.5, 3)),
        (("5.835.000,25", "355.000"), (5835000.25, 355000)),
        (("5,835,000.25", "355,000"), (5835000.25, 355000)),
        (("1 234,5", "1\u00a0234", "1'234.5"), (1234.5, 1234, 1234.5)),
        (("3,55E+05", "−7", "\uff11\uff12"), (355000, -7, 12)),
    ],
)
def test_numbers(cells, values):
    assert tuple(row.number("a") for row in column(*cells)) == values


@pytest.mark.parametrize("cells", [("1,234",), ("1.234", "990"), ("1.234", "12,5")])
def test_a_mark_that_could_be_either_is_refused(cells):
    with pytest.raises(InputError, match=r"line 2: a is '1.234', which could be 1.234 or 1234"):
        column(*cells)[0].number("a")


def test_a_point_is_decimal_in_a_table_of_commas():
    assert column("1.234", separator=",")[0].number("a") == 1.234


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1e999", "1_000", "#REF!", "1,2,3", "12 5", "10²", "-", "e5", "(4)"]
)
def test_what_is_not_a_number(cell):
    with pytest.raises(InputError, match=r"line 2: a is .*, which is not a number"):
        column(cell)[0].number("a")


@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (".", "'")]),
)
def test_a_number_is_read_right_or_refused_as_ambiguous(integers, decimals, marks):
    plain = [f"{n / 10**decimals:_.{decimals}f}" for n in integers]
    spelled = [text.translate({ord("."): marks[0], ord("_"): marks[1]}) for text in plain]
    for row, text in zip(column(*spelled), plain, strict=True):
        try:
            outcome = row.number("a")
        except InputError as error:
            outcome = error.cause
        assert outcome == float(text) or "could be" in outcome


DATE_SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y"),
    *("%d %b %Y", "%d-%b-%y", "%d/%b/%Y", "%B %d, %Y", "%Y-%m-%d 00:00:00"),
]


@pytest.mark.parametrize("spelling", DATE_SPELLINGS)
@given(day=st.dates(dt.date(1970, 1, 1), dt.date(2068, 1, 1)))
def test_dates(spelling, day):
    days = [day, dt.date(2025, 4, 30)]
    assert [row.date("a") for row in column(*(d.strftime(spelling) for d in days))] == days


@pytest.mark.parametrize(
    "cell",
    [
        "2025-04-30T14:05:00Z",
        "2025-04-30 14:05",
        "2025-04-30T16:05:00.000+02:00",
        "2025-05-01 00:05 +1000",
        "4/30/2025 2:05:00 PM",
        "30 April 2025, 14:05 UTC",
    ],
)
def test_times(cell):
    (row,) = column(cell)
    assert row.time_ns("a") == from_datetime(dt.datetime(2025, 4, 30, 14, 5, tzinfo=dt.UTC))
    assert row.date("a") == dt.date(2025, 4, 30)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("01/02/2025", "03/04/2025"), "day or month"),
        (("01/02/2025", "13/04/2025", "04/13/2025"), "day or month"),
        (("2025-02-30",), "not a day of the calendar"),
        (("2025-02-03 25:00",), "not a time of day"),
        (("2025-02-03 12:00 CET",), "not a date"),
        (("45777",), "spreadsheet's day number"),
    ],
)
def test_doubtful_dates(cells, message):
    with pytest.raises(InputError, match=f"line 2: a is .*{message}"):
        column(*cells)[0].date("a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "empty"),
        ("id,x\n", "no rows"),
        ("Survey\n\nid,y\n1,2", "line 3: no column x; expected id,x"),
        ("id,Lat,Lon\n1,52,6", "not degrees"),
        ("id,x\nA,1,5", "line 2: more values than the header has columns"),
        ("id,x,\nA,1,5", "line 2: more values than the header has columns"),
        ("id,x,X\nA,1,2", "columns 'x' and 'X' could both be x"),
        ("id,x (deg)\nA,1", "line 1: x is given in 'deg'; expected m"),
        ('id,x,note\nA,1,"6 inch\nB,2,\nC,3,', "line 2: a quotation mark is not closed"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_table(PATH, text, ("id", "x"))


def test_lines_are_counted_past_titles_blanks_and_broken_cells():
    text = 'Site "A\n\nid,x,note\n\nA,1,"two\nlines"\n# moved\nB,2\nid,x,note\n#3,3'
    rows = parse_table(PATH, text, ("id", "x"))
    assert [(row.line, row.text("id")) for row in rows] == [(5, "A"), (8, "B"), (10, "#3")]


def test_an_unknown_code_page_is_refused_only_where_it_is_used(tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes("id,x,note\nR1,1,болото\nПП2,2,\n".encode("cp1251"))
    first, second = read_table(path, ("id", "x"))
    assert (first.text("id"), second.number("x")) == ("R1", 2)
    with pytest.raises(InputError, match=r"line 3: id .* save it as UTF-8"):
        second.text("id")


def test_a_workbook_is_named_as_one(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"PK\x03\x04\x14\0")
    with pytest.raises(InputError, match="workbook"):
        read_table(tmp_path / "t.csv", ("id",))


def test_text_that_a_spreadsheet_would_run_is_written_inert_and_read_back(tmp_path):
    names = ["=1+1", "-7", "@A", "007", 'a,"b"']
    write_table(tmp_path / "t.csv", ("id", "x"), [(name, -1.5) for name in names])
    assert "\n'=1+1,-1.5\n" in (tmp_path / "t.csv").read_text()
    assert [row.text("id") for row in read_table(tmp_path / "t.csv", ("id", "x"))] == names


@given(st.lists(st.sampled_from([*"01,;.\t\n\r\"' -e/:\0", "id", "x", "\xe9", "2025"])), st.data())
def test_any_bytes_give_rows_or_a_message(tmp_path_factory, pieces, data):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    start = data.draw(st.sampled_from([b"", b"id,x\n", b"id;x\nA;", b"\xff\xfe"]))
    path.write_bytes(start + "".join(pieces).encode("latin-1"))
    try:
        outcome = [row.number("x") for row in read_table(path, ("id", "x"))]
    except InputError as error:
        outcome = error.path
    assert outcome == path or all(isinstance(value, float) for value in outcome)


@pytest.mark.parametrize(
    ("body", "repeats", "message"),
    [
        ("a,1\n", limits.TABLE_ROWS + 1, "500,000 rows"),
        (",", 10**6, "line 2: longer than 65,536 characters"),
        ("", 0, "32 MB"),
    ],
)
def test_limits_are_met_in_little_memory(tmp_path, body, repeats, message):
    with (tmp_path / "t.csv").open("w") as file:
        file.write("id,x\n" + body * repeats)
        file.truncate(None if body else 2**34)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / "t.csv", ("id", "x"))
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
