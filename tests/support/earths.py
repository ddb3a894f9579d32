"""Small simulated earths, from the lines of a [simulator] section."""

import datetime as dt

from benchmarks.builders.sites import edit_site, make_site
from sim.campaign import FIRST_DAY
from sim.earth.model import Earth, earth_for


def day(number):
    return FIRST_DAY + dt.timedelta(number)


def drop_direct_waves(monkeypatch):
    """Close to a source, the tail of their wavelet rivals the reflections."""
    monkeypatch.setattr(Earth, "_direct_waves", lambda *_: [])


def earth_with(folder, *lines, **changes):
    section = "\n".join(["[simulator]", *lines])
    return earth_for(edit_site(make_site(folder, **changes), "[simulator]", section), FIRST_DAY)
