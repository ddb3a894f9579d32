"""`groundtone ingest`: take each file that can be taken, then close the days that they touch."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from edge.daily import why_no_maps
from edge.intake.files import take_file
from edge.pipeline import close_days
from edge.store.store import Store
from groundtone.cli.terminal import complain, count, notice, track
from survey.errors import InputError
from survey.site import Site


def ingest_files(site: Site, paths: Sequence[Path], fallback_day: dt.date | None) -> bool:
    """Returns whether every file was taken."""
    days, notices = set[dt.date](), dict[str, None]()
    new = known = refused = 0
    with Store(site) as store:
        for path in track(paths, "Reading files"):
            try:
                receipt = take_file(store, path, fallback_day)
            except InputError as error:
                complain(str(error))
                refused += 1
                continue
            days |= receipt.days
            notices |= dict.fromkeys(receipt.notices)
            new, known = new + receipt.new, known + (not receipt.new)
        for message in notices:
            notice(message)
        close_days(store, days, track)
        if new or known:
            others = {"already in the store": known, "refused": refused}
            print(
                f"Took {count(new, 'file')}",
                *(f"{n} {why}" for why, n in others.items() if n),
                sep="; ",
            )
            print(_holdings(store))
    return not refused


def _holdings(store: Store) -> str:
    shots, maps = len(store.days("shots")), len(store.days("attributes"))
    monitoring = store.site.settings.monitoring
    held = f"The store has shots for {count(shots, 'day')} and maps for {maps}"
    if reason := why_no_maps(store.site):
        return f"{held}: {reason}"
    if monitoring and not maps:
        return (
            f"{held}: maps start when the baseline has its {count(monitoring.baseline_days, 'day')}"
        )
    return held
