"""The one place that chooses between real instruments and simulated ones."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from sim.addresses import discover
from sim.stepped_clock import SteppedClock
from survey.clock import Clock, WallClock
from survey.errors import InputError
from survey.runtime.files import replacing
from survey.site import Site

_SIMULATOR_START_S = 60.0


@contextmanager
def hardware_of(site: Site, simulate: bool) -> Iterator[tuple[Site, Clock]]:
    """The site with the addresses to use, and the clock that its instruments keep."""
    claim_store(site, simulate)
    if not simulate:
        yield site, WallClock()
        return
    addresses = discover(site, _SIMULATOR_START_S)
    if addresses.clock is None:
        yield addresses.rewire(site), WallClock()
        return
    with closing(SteppedClock(addresses.clock)) as clock:
        yield addresses.rewire(site), clock


def claim_store(site: Site, simulate: bool) -> None:
    """Mark the store as real or simulated, and refuse the other: it would spoil the baseline."""
    site.instruments  # noqa: B018 - a site without instruments is refused before it is marked
    marker, kind = site.store / "instruments", "simulated" if simulate else "real"
    if not marker.exists():
        with replacing(marker) as scratch:
            scratch.write_text(f"{kind}\n")
    elif (held := marker.read_text().strip()) != kind:
        raise InputError(
            site.store,
            f"it has recorded {held} instruments, and cannot take {kind} ones; "
            "copy the site folder without store/, or move store/ away",
        )
