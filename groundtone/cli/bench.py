"""`groundtone hil`: scenarios and the soak on the simulator, and commissioning on a site."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundtone.cli.terminal import count, track
from survey.errors import GroundtoneError

if TYPE_CHECKING:
    from hil.verdicts import Verdict

app = typer.Typer()

_LOG_LINES = 12


@app.command()
def hil(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="SCENARIO", help="All, unless named.")
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="Name the scenarios, and exit.")] = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the verdicts as JUnit XML.")
    ] = None,
    soak: Annotated[
        int | None, typer.Option(metavar="DAYS", min=1, help="Play days of random faults instead.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Chooses the soak's faults.")] = 1,
    folder: Annotated[
        Path | None,
        typer.Option("--site", metavar="SITE", help="Commission this site's instruments instead."),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Commission a running `groundtone sim`.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Drive the sources without asking.")] = False,
) -> None:
    """Try faults on the simulator, or commission real instruments."""
    from hil.scenario import run_scenario
    from hil.scenarios import SCENARIOS
    from hil.soak import soak_scenario
    from hil.verdicts import write_junit

    if sum(map(bool, (names, listing, soak, folder))) > 1:
        raise GroundtoneError("give only one of SCENARIO, --list, --soak and --site")
    if (simulate or yes) and not folder:
        raise GroundtoneError("--simulate and --yes go with --site")
    if listing:
        for scenario in SCENARIOS.values():
            print(f"{scenario.name:24}{scenario.claim}")
        return
    for name in names or ():
        if name not in SCENARIOS:
            raise GroundtoneError(f"there is no scenario {name!r}; --list names them")
    if junit and junit.is_dir():
        raise GroundtoneError(f"{junit} is a folder; --junit takes the name of a file")
    if junit:
        junit.parent.mkdir(parents=True, exist_ok=True)  # a bad path must not cost a whole run

    if folder:
        verdicts = _show(_commission(folder, simulate, yes))
    elif soak:
        verdicts = _show([run_scenario(soak_scenario(soak, seed, track))])
    else:
        verdicts = _show(run_scenario(SCENARIOS[name]) for name in names or SCENARIOS)
    if junit:
        write_junit(junit, "commissioning" if folder else "hil", verdicts)
    failures = sum(not verdict.passed for verdict in verdicts)
    print(f"\n{len(verdicts) - failures} passed, {failures} failed")
    raise typer.Exit(1 if failures else 0)


def _commission(folder: Path, simulate: bool, yes: bool) -> Iterator["Verdict"]:
    from groundtone.process.hardware import hardware_of
    from groundtone.process.service import stop_on_signals
    from hil.commissioning import TEST_LEVEL_V, TONE_S, Commissioning
    from survey.runtime.locks import locked
    from survey.site import load_site

    site = load_site(folder)
    site.instruments  # noqa: B018 - a site without instruments is refused before any question
    refusal = f"the controller is running on {site.folder}; stop it first"
    with locked(site.store / "run" / "controller.lock", refusal):
        if site.wiring and not yes:
            plan = f"{count(len(site.wiring), 'source')} at {TEST_LEVEL_V:g} V for {TONE_S} s each"
            print(f"This will drive {plan}. Is everyone clear? [y/N] ", end="", file=sys.stderr)
            sys.stderr.flush()
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise GroundtoneError("nothing was driven; answer y, or give --yes")
        with stop_on_signals() as stop, hardware_of(site, simulate) as (wired, clock):
            yield from Commissioning(wired, clock, stop).run()
            if stop.is_set():
                raise GroundtoneError("interrupted; the outputs are off")


def _show(verdicts: Iterable["Verdict"]) -> list["Verdict"]:
    shown = []
    for verdict in verdicts:
        text = verdict.text.replace("\n", "\n" + " " * 42)
        mark = "pass" if verdict.passed else "FAIL"
        print(f"{mark}  {verdict.name:27} {verdict.seconds:4.0f} s  {text}", flush=True)
        for line in () if verdict.passed else verdict.log.splitlines()[-_LOG_LINES:]:
            print(f"      | {line}")
        shown.append(verdict)
    return shown
