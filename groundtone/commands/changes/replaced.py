"""`groundtone replaced`: recording new equipment, and showing how well it is matched."""

import datetime as dt
from collections.abc import Iterator, Sequence

from edge.api import (
    DAYS_TRIED,
    CrossEqualisation,
    Kind,
    Replacement,
    StageCache,
    Store,
    publish_due_days,
    refuse_misfit,
    replacements,
    why_no_maps,
)
from groundtone.commands.baseline import mapped_again
from groundtone.wording import count
from survey.runtime.progress import Track
from survey.site import Site


def change_record(
    site: Site,
    day: dt.date,
    sources: Sequence[str],
    receivers: Sequence[str],
    undo: bool,
    track: Track,
) -> Iterator[str]:
    with Store(site) as store:
        refuse_misfit(store)
        queued = replacements.record(store, day, sources, receivers, undo)
        publish_due_days(store, track)
        if queued and store.find(Kind.ATTRIBUTES, queued[0]):
            yield mapped_again(queued)


def describe_record(site: Site) -> Iterator[str]:
    with Store(site) as store:
        if not (record := replacements.recorded(store)):
            yield "No replacement is recorded"
            return
        with store.writing():
            matching = None if why_no_maps(site) else StageCache(store).cross_equalisation
            for r in record:
                state = _state(r, matching, site) if matching else "the site makes no maps"
                yield f"{r.day}  {r.end} {r.station}: {state}"


def _state(replacement: Replacement, cross_equalisation: CrossEqualisation, site: Site) -> str:
    if replacement.row(site) < 0:
        return "it is no longer in its table"
    if not (tried := cross_equalisation.trial_days(replacement)):
        return "waiting for its first shots"
    if replacement not in cross_equalisation.relevant:
        return "the baseline was recorded with it, so it needs no filter"
    if outcome := cross_equalisation.outcome(replacement, tried[-1]):
        day, how = outcome
        nrms = f"NRMS against the old one {how.before_pct:.1f} %, now {how.after_pct:.1f} %"
        return f"matched on {day}; {nrms}"
    ending = "record a later day" if len(tried) == DAYS_TRIED else "the next day will be tried"
    return f"not matched by the shots of {count(len(tried), 'day')}; {ending}"
