"""Histories from which to count the parameters of an open model that a study can identify."""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, distinct_rows
from ucarepy.data.records import Records, stack
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.identifiability import informative_records
from ucarepy.models.segments.likelihood import OpenLikelihood
from ucarepy.models.segments.model import OpenModel

_MOST_PROFILES = 50
_RECENT_COHORTS = 6
_SHORT_STUDY = 30
_NODES = 21


def probe(likelihood: OpenLikelihood) -> tuple[Floats, OpenLikelihood]:
    records, model = likelihood.records, likelihood.model
    predictors, by_cohort = model.predictors.values(), model.reads("cohort")
    traits = traits_of(records)
    example, kind = distinct_rows([records.group, traits["profile"], traits["marked"]], len(records))
    if len(example) > max(_MOST_PROFILES, records.n_groups):
        kind = records.group
    possible = [_possible(records.take(kind == each), by_cohort, model) for each in np.unique(kind)]
    histories = stack([informative_records(records, predictors), *possible], records.n_groups)
    return model.ordinary_point(), OpenLikelihood(histories, replace(model, nodes=min(model.nodes, _NODES)))


def _possible(records: Records, by_cohort: bool, model: OpenModel) -> Records:
    """Short histories that could have been seen: from each cohort, through the occasions with captures."""
    active = np.flatnonzero(records.seen.any(axis=0)).tolist()
    example = dict(
        zip(*(array.tolist() for array in np.unique(records.first, return_index=True)), strict=True)
    )
    recent = 1 if not by_cohort else len(active) if len(active) <= _SHORT_STUDY else _RECENT_COHORTS
    captures = []
    for i, t in enumerate(active):
        for first in {active[0], *active[max(0, i + 1 - recent) : i + 1]} & set(example):
            ahead = active[i + 1 : i + 3]
            captures += [[first, t], [first, t, *ahead[:1]], [first, t, *ahead[1:]], [first, t, *ahead]]
            captures += [[first, t, later] for later in active[i + 3 : i + 1 + model.gaps]]
    made = records.take(np.array([example[occasions[0]] for occasions in captures]))
    codes = np.zeros((len(captures), records.n_occasions), dtype=np.uint8)
    for row, occasions in zip(codes, captures, strict=True):
        row[occasions] = 1
    if model.unsampled is not None:
        codes[model.unsampled[made.profile]] = 0
    return replace(made, codes=codes, lost=np.zeros(len(codes), dtype=bool))
