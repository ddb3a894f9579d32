import numpy as np
import pytest

from survey.errors import InputError
from survey.formats.las import read_log

HEADER = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
NULL. -999.25 :
WELL. Süd 1 :
~Curve
DEPT.M :
DT.US/M :
RHOB.G/C3 :
~ASCII
"""
ROWS = "".join(f"{100 + n}.0 {500 - n}.0 2.{n + 10}\n" for n in range(20))
PLAIN = HEADER + ROWS


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "well.las").write_text(text, encoding)
        return read_log(tmp_path / "well.las")

    return read_text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN, "utf-16"),
        (PLAIN.replace("\n", "\r\n").replace("US/M", "µs/m"), "cp1252"),
        (PLAIN.lower(), "utf-8"),
        (HEADER + ROWS.replace(".", ","), "utf-8"),
        (HEADER + ROWS.replace(" ", "\t"), "utf-8"),
        (HEADER + "\n".join(ROWS.splitlines()[::-1]), "utf-8"),
        (
            HEADER.replace("NO", "YES") + ROWS.replace(".0 4", ".0\n4").replace(".0 5", ".0\n5"),
            "utf-8",
        ),
    ],
)
def test_every_spelling_gives_one_log(read, text, encoding):
    log, n = read(text, encoding), np.arange(20)
    assert log.depth_m == pytest.approx(100 + n)
    assert log.velocity == pytest.approx(1e6 / (500 - n))
    assert log.density == pytest.approx(2100 + 10 * n)


def test_feet_and_a_velocity_curve(read):
    log = read(PLAIN.replace("DEPT.M", "DEPT.FT").replace("US/M", "USEC/FT").replace(" 4", " 1"))
    assert (log.depth_m[0], log.velocity[0]) == pytest.approx((101 * 0.3048, 304_800 / 199))
    assert read(PLAIN.replace("DT.US/M", "VP.M/S").replace(" 4", " 24")).velocity[0] == 2499


def test_true_vertical_depth_is_preferred(read):
    rows = "".join(f"{row} {90 + n / 2}\n" for n, row in enumerate(ROWS.splitlines()))
    assert read(HEADER.replace("~ASCII", "TVD.M :\n~ASCII") + rows).depth_m[-1] == 99.5


def test_nulls_and_spikes_are_bridged(read):
    log = read(PLAIN.replace("497.0", "-999.25").replace("495.0", "-9999").replace("2.17", "0.4"))
    assert sorted(set(range(100, 120)) - set(log.depth_m)) == [103, 105, 107]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("RHOB", "GR", "no density curve .* among DEPT, DT, GR"),
        ("DT.", "DTS.", "no sonic curve"),
        ("US/M", "", "DT has no unit; expected US/M"),
        ("G/C3", "KG/M3", "is its unit right"),
        ("DEPT.M", "TIME.MS", "TIME is in 'MS'"),
        ("495.0", "n/a", "'n/a', which is not a number"),
        ("495.0 ", "", "line 17"),
        ("119.0", "190.0", "missing from 118 to 190 m"),
        ("~ASCII", "", "no ~ASCII section"),
        (ROWS, "", "no data"),
        (ROWS, ROWS[:51], "only 3 depths"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(PLAIN.replace(old, new))
