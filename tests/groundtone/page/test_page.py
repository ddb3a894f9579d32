import datetime as dt

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.builders.remote_sites import DAY_ONE, SMALL_GRID
from edge.science.attributes.columns import COLUMNS
from edge.science.attributes.maps import DayAttributes
from edge.store.attributes import save_attributes
from edge.store.store import Store
from groundtone.page import maps

LAYERS = ("shift", "overburden", "amplitude", "nrms", "velocity", "impedance", "spectrum")
FIRST_METHOD = [name for name in COLUMNS if not name.startswith(("overb", "untrusted", "method"))]
BINS = np.arange(SMALL_GRID.size)
RED, BLUE = (165, 20, 40), (31, 95, 168)


def old_day(**columns):
    """The first bin has the largest time shift, so the page opens on it."""
    usual = {"fold": 9, "time_shift_ms": 0.01 * (BINS == 0), "nrms_pct": 2}
    return dict.fromkeys(FIRST_METHOD, 0) | usual | columns


def new_day(**columns):
    return dict.fromkeys(COLUMNS, 0) | old_day(method=2) | columns


@pytest.fixture
def show(site, cli, page, tmp_path):
    def show(*days):
        with Store(site) as store, store.transaction():
            for number, values in enumerate(days):
                columns = {name: np.full(len(BINS), value, float) for name, value in values.items()}
                day = DAY_ONE + dt.timedelta(number)
                save_attributes(store, DayAttributes(day, SMALL_GRID, BINS, columns), {})
        assert cli("export", site.folder, "report", tmp_path / "report.html").status == 0
        page.goto((tmp_path / "report.html").as_uri())

    return show


def pixels(page, canvas):
    rows = page.locator(canvas).evaluate(
        """canvas => {
          const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          return [canvas.height, data.join(" ")];
        }"""
    )
    return np.array(rows[1].split(), int).reshape(rows[0], -1, 4)


def where(page, canvas, colour):
    return (pixels(page, canvas) == (*colour, 255)).all(axis=-1)


def test_a_leak_is_coloured_where_it_is_significant(show, page):
    leak = {"overburden_shift_ms": 0.3, "overburden_shift_error_ms": 0.006}
    show(old_day(), new_day(**leak, overburden_significant=BINS < 12))
    expect(page.locator("#no-overburden-map")).to_be_hidden()
    expect(page.locator("#overburden-gaps")).to_contain_text("1 of the 2 days")
    significant = where(page, "#map-overburden", RED).sum()
    page.locator("#grey").uncheck()
    assert significant / where(page, "#map-overburden", RED).sum() == pytest.approx(0.25, abs=0.02)

    page.locator("#day").fill("0")
    expect(page.locator("#no-overburden-map")).to_contain_text("Not measured on 2025-03-01")
    expect(page.locator("#no-overburden-map")).to_be_visible()


def test_days_of_the_first_method_alone_claim_nothing_of_the_overburden(show, page):
    show(old_day(), old_day())
    for note in ("#no-overburden-map", "#no-overburden-curve"):
        expect(page.locator(note)).to_be_visible()
    for note in ("#method-note", "#movie .untrusted-bins", "#untrusted-bin"):
        expect(page.locator(note)).to_be_hidden()


def test_untrusted_bins_are_marked_on_every_map_and_curve(show, page):
    show(new_day(), new_day(untrusted=BINS < 12), new_day())
    warning = page.locator("#movie .untrusted-bins")
    expect(warning).to_be_hidden()
    trusted = {layer: pixels(page, f"#map-{layer}") for layer in LAYERS}

    page.locator("#day").fill("1")
    expect(warning).to_contain_text("12 of 48 bins (25 %) cannot be trusted on 2025-03-02")
    expect(page.locator("#untrusted-bin")).to_be_visible()
    for layer in LAYERS:
        assert (pixels(page, f"#map-{layer}") != trusted[layer]).any(axis=-1).sum() > 1000

    hatched = {layer: pixels(page, f"#curve-{layer}")[..., 3] > 0 for layer in LAYERS}
    page.locator("#map-shift").click(position={"x": 60, "y": 20})
    expect(page.locator("#untrusted-bin")).to_be_hidden()
    for layer in LAYERS:
        assert hatched[layer].sum() - (pixels(page, f"#curve-{layer}")[..., 3] > 0).sum() > 2000


def test_wild_untrusted_values_do_not_wash_out_a_leak(show, page):
    shift = np.select([BINS < 12, BINS > 40], [-5, 0.1])
    show(new_day(overburden_shift_ms=shift, overburden_significant=1, untrusted=BINS < 12))
    assert where(page, "#map-overburden", RED).mean() > 0.03


@pytest.mark.parametrize(
    ("stride", "between"), [(1, "2025-03-05 and 2025-03-06"), (3, "2025-03-04 and 2025-03-07")]
)
def test_curves_break_where_the_method_changes(show, page, monkeypatch, stride, between):
    monkeypatch.setattr(maps, "MOST_BIN_DAYS", 12 * SMALL_GRID.size // stride)
    show(*[old_day()] * 5, *[new_day()] * 5)
    expect(page.locator("#method-note")).to_contain_text(between)
    expect(page.locator("#method-note")).to_contain_text("groundtone reprocess")
    for curve in ("#curve-nrms", "#extent-curve"):
        drawn = np.flatnonzero(where(page, curve, BLUE).any(axis=0))
        before, after = drawn[np.diff(drawn).argmax() :][:2]
        assert after - before > 20
        opaque = pixels(page, curve)[20:150, before + 3 : after - 3, 3] > 0
        assert opaque.all(axis=0).any(), "a line stands in the gap"


def test_a_bin_whose_traces_were_all_left_out_says_so(show, page):
    show(new_day(**dict.fromkeys(FIRST_METHOD, np.nan) | {"fold": 0, "filled": 1}))
    expect(page.locator("#bin-label")).to_contain_text("fold 0, unfit traces left out")
