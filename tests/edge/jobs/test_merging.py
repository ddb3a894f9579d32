import numpy as np
import pytest

from benchmarks.builders.campaigns import LINE, day
from benchmarks.builders.changed_surveys import map_days, string_alone, with_more_stations
from benchmarks.builders.sites import make_site
from edge.jobs.maps.stage_cache import StageCache
from edge.science import flow
from edge.store.store import Store

PILLARS = LINE.sources[:-1]


def line(folder, **more):
    site = make_site(folder, LINE, 4, sources=PILLARS, shear_velocity=350)
    return with_more_stations(site, **more)


def test_merging_fills_the_shear_cone_with_the_pillars_wavelet(tmp_path):
    pillars_alone = map_days(line(tmp_path / "alone"), 8)
    site = line(tmp_path / "merged", volumetric=[(x, y, depth + 1) for x, y, depth in PILLARS])
    merged = map_days(site, 8)
    assert merged["fold"] == 2 * pillars_alone["fold"]
    assert merged["footprint_pct"] < pillars_alone["footprint_pct"]
    assert merged["error_us"] < pillars_alone["error_us"]

    with Store(site) as store:
        bench, seen = StageCache(store), {}
        how = bench.calibration.equipment, bench.layout
        today = flow.deghosted(day(0), bench.shots(day(0)), *how)
    flow.image_traces(
        today.traces, today.good, *how, lambda step, result: seen.setdefault(step, result().copy())
    )
    far, window = bench.layout.spread.by_hole.offset_m[4].round() == 204, slice(55, 80)
    for step, alike in (("Deghosted", False), ("Shear cone muted", True)):
        pillar, twin = seen[step][[4, 4 + len(PILLARS)]][:, far, window].reshape(2, -1)
        assert (np.corrcoef(pillar, twin)[0, 1] > 0.8) == alike


def test_switching_roles_raises_the_fold_and_the_image_is_no_worse(tmp_path):
    places = [(x, 0, 15) for x in range(0, 601, 24)]
    fixed, switching = (
        map_days(string_alone(tmp_path / str(switch), LINE, places, switch, cycles=10), 8)
        for switch in (False, True)
    )
    assert switching["fold"] == 2 * fixed["fold"]
    for figure in ("footprint_pct", "nrms_pct"):
        assert switching[figure] < fixed[figure]
    # Most of the error is the migration's blur, which is the same for both.
    assert switching["error_us"] < 1.05 * fixed["error_us"]
    assert switching["recovery"] == pytest.approx(1, abs=0.15)
