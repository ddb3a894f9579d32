"""Geometry tables, SPS files and site.toml, through `groundtone check`."""

import io
import json
from contextlib import redirect_stdout

import pytest
from hypothesis import given
from hypothesis import strategies as st

from survey.formats import limits
from survey.stations import read_stations

SITE = 'name = "Süd"\n[geometry]\nreceivers = "receivers.csv"\n'
CLEAN = "id,x,y,depth\n007,355000.5,5835000.25,6\nBrücke,355016,5835000,9.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
GEOMETRY = [
    {"id": "007", "x": 355000.5, "y": 5835000.25, "depth": 6.0, "stream": None},
    {"id": "Brücke", "x": 355016.0, "y": 5835000.0, "depth": 9.5, "stream": None},
]
SPELLINGS = {
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 and tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "a Windows code page": CLEAN.encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": GERMAN,
    "Excel's separator line": "sep=;\n" + GERMAN,
    "thousands marks": GERMAN.replace("355", "355.").replace("5835", "5.835."),
    "quotes": "\n".join('"' + line.replace(";", '","') + '"' for line in GERMAN.split()),
    "case and spaces": CLEAN.replace("id,x,y,depth", " ID,X,Y,Depth").replace(",", " , "),
    "surveyors' names": CLEAN.replace("id,x,y,depth", "Station,Easting (m),NORTHING,Depth [m]"),
    "titles and empty rows": "Survey, as built\n,,,\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "a row of units": CLEAN.replace("depth\n", "depth\n,m,m,m\n"),
    "a rule under the headings": CLEAN.replace("depth\n", "depth\n,-,--,---\n"),
    "an id kept as text": CLEAN.replace("007", '="007"'),
    "other columns, in another order": (
        'Northing,note,depth_cm,id,Easting\n5835000.25,"wet, soft",600,007,355000.5\n'
        "5835000,,950,Brücke,355016"
    ),
}


@pytest.fixture
def check(cli, tmp_path):
    def run(table=CLEAN, site=SITE):
        for name, content in (("receivers.csv", table), ("site.toml", site)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("check", tmp_path, "--json")

    return run


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_prints_the_same_json(check, spelling):
    printed = check(SPELLINGS[spelling]).out
    assert json.loads(printed)["geometry"]["receivers"] == GEOMETRY
    assert printed == check().out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_file_saved_on_windows(check, encoding):
    assert json.loads(check(site=SITE.replace("\n", "\r\n").encode(encoding)).out)["name"] == "Süd"


def test_no_break_spaces_are_spaces(check):
    outcome = check(CLEAN.replace("007", "0\u00a07"), SITE.replace(" = ", " =\u00a0"))
    assert json.loads(outcome.out)["geometry"]["receivers"][0]["id"] == "0 7"


@pytest.mark.parametrize(("name", "encoding"), [("教靶杆回教", "gbk"), ("表ソ", "cp932")])
def test_a_code_page_that_partly_passes_for_another_is_refused(check, name, encoding):
    assert "save it as UTF-8" in check(CLEAN.replace("Brücke", name).encode(encoding)).err
    assert "save it as UTF-8" in check(site=SITE.replace("Süd", name).encode(encoding)).err


def test_a_terminal_that_knows_only_ascii(check, cli, tmp_path):
    check()
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)) as terminal:
        assert cli("check", tmp_path).status == 0
    assert rb"S\xfcd" in terminal.buffer.getvalue()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sources = “s.csv”", "line 4: not valid TOML: Invalid value; use straight quotation"),
        ('sources = "tables\\new.csv"', "line 4: geometry.sources holds a control character"),
        ('sorces = "s.csv"', "line 4: unknown key geometry.sorces; the nearest known one is geom"),
        ("[tones]\nperiod_s = 2,5", "use a decimal point"),
        ("[earth]\nnear_surface_velocity = 1.8", "line 5: earth.near_surface_velocity is 1.8"),
    ],
)
def test_mistakes_in_the_site_file(check, line, message):
    outcome = check(site=SITE + line)
    assert outcome.status == 1
    assert message in outcome.err


def test_windows_in_milliseconds(check):
    windows = "above_s = [400, 500]\nreservoir_s = [600, 620]\nbelow_s = [700, 800]"
    outcome = check(site=f"{SITE}[monitoring]\nbin_m = 8\noffset_m = [0, 500]\n{windows}")
    assert outcome.status == 1
    assert "milliseconds" in outcome.err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,0,0,6\nA,9,0,6", ", line 3: id A is already on line 2"),
        ("A,0,0,6\nB,9,0,-6", ", line 3: depth is negative"),
        ("A,0,0,6\nB,9,0,", ", line 3: depth is empty"),
        ("A,6.8701,52.6612,6\nB,6.8703,52.6612,6", ": x 6.8701, y 52.6612 and the rest look like"),
        ("A,355000,5835000,6\nB,355009,5835000,6\nC,0,0,6", ", line 4: x 0, y 0 is 5,846 km"),
        ("A,0,0,6\nTotal,0,0,6", ", line 3: this is a row of totals"),
        ("A,0,0,6,GT.A.GDH", ", line 2: stream 'GT.A.GDH' is not NET.STA.LOC.CHA"),
        ("A,0,0,6,GT.A..GDH\nB,9,0,6,GT.A.--.GDH", ", line 3: stream GT.A..GDH is already"),
    ],
)
def test_mistakes_in_a_table(check, rows, message):
    outcome = check(f"id,x,y,depth,stream\n{rows}")
    assert (outcome.status, outcome.out) == (1, "")
    assert f"receivers.csv{message}" in outcome.err


def test_tables_on_different_maps(check, tmp_path):
    (tmp_path / "s.csv").write_text("id,x,y,depth\nS,5835000,355000,25")
    assert "km from the receivers" in check(site=SITE + 'sources = "s.csv"').err


def test_too_many_stations_are_refused_before_they_are_parsed(check):
    rows = "A,0,0,6,a value too many\n" * (limits.STATIONS + 1)
    assert "more than 100,000 rows, the limit" in check(f"id,x,y,depth\n{rows}").err


def sps_point(line=1, point=2, x=355000.5, y=5835000.0, depth=6.0, kind="R"):
    return f"{kind}{line:10.2f}{point:10.2f}  1G1   0{depth:4.1f}{'':12}{x:9.1f}{y:10.1f} 100.0\n"


@given(st.integers(1, 999_999), st.integers(10**4, 10**7), st.integers(0, 999), st.booleans())
def test_any_sps_point(tmp_path_factory, number, place, depth, feet):
    path = tmp_path_factory.getbasetemp() / "any.r01"
    header = f"{'H20 Description of grid units':32}{'Feet' if feet else 'Metres'}\n"
    path.write_text(header + sps_point(number, number + 0.25, place / 10, place, depth / 10))
    stations, metres = read_stations(path, "stream"), 0.3048 if feet else 1
    assert stations.ids == (f"{number}-{number}.25",)
    expected = [metres * value for value in (place / 10, place, depth / 10)]
    assert [*stations.xy[0], stations.depth[0]] == pytest.approx(expected, rel=1e-12)


def test_the_original_sps_layout(check):
    record = f"R{'LINE 7':16}{102:8}2G1{0:4}{6.5:4}{'':10}{355000.5:9}{5835000.2:10} 100.0"
    outcome = check(f"{'H00 SPS format version num.':32}SPS001,08OCT1990;\n{record}\n")
    (station,) = json.loads(outcome.out)["geometry"]["receivers"]
    assert list(station.values()) == ["LINE 7-102-2", 355000.5, 5835000.2, 6.5, None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sps_point(kind="S"), "no receiver records; it holds source records"),
        (sps_point() + sps_point(point=3)[:60], "line 2: the record is cut short"),
        (sps_point() + "R " + sps_point(point=3)[1:], "line 2: "),
        (sps_point() + sps_point(), "line 2: id 1-2 is already on line 1"),
    ],
)
def test_mistakes_in_an_sps_file(check, text, message):
    assert message in check(text).err


def test_real_sps_files(check, shared):
    folder = shared / "real" / "sps"
    outcome = check((folder / "l2rall.txt").read_bytes(), f'{SITE}sources = "{folder}/l2sall.txt"')
    geometry = json.loads(outcome.out)["geometry"]
    for kind, count in (("sources", 140), ("receivers", 550)):
        lines = (folder / f"l2{kind[0]}all.txt").read_text().splitlines()
        places = [(float(s[46:55]), float(s[55:65])) for s in lines if s[0] == kind[0].upper()]
        assert [(row["x"], row["y"]) for row in geometry[kind]] == places
        assert len(places) == count
