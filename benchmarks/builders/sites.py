"""A site small enough to play in a test: three sources, and a cycle of about a minute."""

from dataclasses import replace

from edge.store.store import Store
from survey.presets import PRESETS
from survey.scaffold import write_site
from survey.site import load_site

TINY = replace(
    PRESETS["demo"],
    sources=[(20, 0, 25), (100, 0, 25), (60, 30, 25)],
    receivers=[(x, 0, depth) for x in range(0, 121, 30) for depth in (6, 9)],
    band_hz=(30, 60),
    baseline_days=2,
    listens=False,
    events_per_hour=0,
)


def make_site(folder, preset=TINY, cycles_per_day=1, injection_start=None, **changes):
    write_site(folder, "tiny", replace(preset, **changes), cycles_per_day, injection_start)
    return load_site(folder)


def edit_site(site, old, new):
    """The site after a change to its site.toml."""
    path = site.folder / "site.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return load_site(site.folder)


def store_contents(site):
    """Every row of the index, and every file that it could point to."""
    with Store(site) as store:
        rows = list(store.db.iterdump())
    files = (path for path in site.store.glob("*/*/*") if path.is_file())
    return rows, {path: path.read_bytes() for path in files}
