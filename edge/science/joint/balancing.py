"""Surface-consistent amplitude balancing of several surveys, measured above the reservoir.

A loud receiver that only one survey has would otherwise show in the difference.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.science.joint.survey import Survey
from edge.science.layout import Layout
from edge.science.matching.window import DesignWindow
from survey.arrays import Floats, Integers

_ROUNDS = 12
_OFFSET_WAVELENGTHS = 0.7
_MOST_GAIN = 10.0


def balanced(surveys: Sequence[Survey], layout: Layout) -> list[Survey]:
    """Scale unblended surveys' stations to one trend with offset, in the first survey's unit."""
    level = np.concatenate([_log_level(survey, layout) for survey in surveys])
    owner = np.repeat(np.arange(len(surveys)), [len(survey.channel) for survey in surveys])
    offset_m = np.concatenate([survey.offset_m for survey in surveys])
    groupings = [
        owner,
        _groups(np.rint(offset_m / (_OFFSET_WAVELENGTHS * layout.wavelength_m))),
        _groups(owner, np.vstack([survey.receiver for survey in surveys]).round(1)),
        _groups(owner, np.vstack([survey.source for survey in surveys]).round(1)),
    ]
    known, terms = np.isfinite(level), np.zeros((len(groupings), len(level)))
    for _ in range(_ROUNDS):
        for term, groups in zip(terms, groupings, strict=True):
            left = np.where(known, level - terms.sum(axis=0), 0)
            term += (np.bincount(groups, left) / np.bincount(groups, known).clip(1))[groups]
    stations = np.exp(-terms[2:].sum(axis=0)).clip(1 / _MOST_GAIN, _MOST_GAIN)
    gains = (stations * np.exp(terms[0, 0] - terms[0])).astype(np.float32)
    return [replace(s, records=s.records * gains[owner == n, None]) for n, s in enumerate(surveys)]


def _log_level(survey: Survey, layout: Layout) -> Floats:
    (top_s, end_s), velocity = layout.overburden_s, layout.spread.velocity
    length = round((end_s - top_s) * layout.rate_hz)
    first_s = np.hypot(top_s, survey.offset_m / velocity.at(np.array([top_s])))
    first = np.rint(first_s * layout.rate_hz).astype(int).clip(0, survey.records.shape[1] - length)
    tapered = DesignWindow(first, length).cut(survey.records) * np.hanning(length)
    size = np.linalg.norm(tapered, axis=1)
    return np.log(np.where(size > 0, size, np.nan))


def _groups(*columns: Floats | Integers) -> Integers:
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()
