"""Commands that run until they are stopped."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from groundtone.cli.arguments import SiteFolder, day_option
from groundtone.cli.terminal import count, track

app = typer.Typer()


@app.command()
def run(
    folder: SiteFolder,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use no real instrument.")] = False,
) -> None:
    """Run the installation in real time, until interrupted."""
    from groundtone.process.supervisor import run_site
    from survey.site import load_site

    run_site(load_site(folder), simulate)


@app.command()
def controller(
    folder: SiteFolder,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Drive a running `groundtone sim`.")
    ] = False,
) -> None:
    """Drive the sources, and record onto the bus."""
    from controller.service import run_controller
    from groundtone.process.hardware import hardware_of
    from groundtone.process.service import service
    from survey.runtime.heap import prepare_for_backlogs
    from survey.site import load_site

    prepare_for_backlogs()
    site = load_site(folder)
    with service(site, "controller") as stop, hardware_of(site, simulate) as (wired, clock):
        run_controller(wired, clock, stop)


@app.command()
def edge(folder: SiteFolder) -> None:
    """Turn the records on the bus into daily products."""
    from groundtone.process.service import service
    from survey.runtime.heap import prepare_for_backlogs
    from survey.site import load_site

    prepare_for_backlogs()
    site = load_site(folder)
    with service(site, "edge") as stop:
        from edge.api import run_edge

        run_edge(site, stop)


@app.command()
def sim(
    folder: SiteFolder,
    shots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write daily SEG-Y shots here, and exit.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, help="How many days of shots.")] = 40,
    first_day: Annotated[dt.date | None, day_option("--from", help="The first of them.")] = None,
) -> None:
    """Simulate the site's instruments, or write daily shots."""
    from groundtone.process.service import service
    from sim.campaign import FIRST_DAY, write_day
    from sim.earth.model import earth_for
    from sim.simulator import Simulator
    from survey.site import load_site

    site = load_site(folder)
    if shots is None:
        with service(site, "sim") as stop, Simulator(site) as simulator:
            simulator.run_in_real_time(stop)
        return
    if not len(site.sources):
        raise site.error("there is no sources table, so there are no shots to simulate")
    first_day = first_day or FIRST_DAY
    earth = earth_for(site, first_day)
    for number in track(range(days), "Simulating days"):
        write_day(earth, first_day + dt.timedelta(number), shots)
    print(f"Wrote {count(days, 'day')} of shots to {shots}")
