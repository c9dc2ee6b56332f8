"""One study and one model of each family. A row added here gets every test in tests/reported/."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pytest

import ucarepy
from ucarepy import Design
from ucarepy.models.cjs.family import CJS
from ucarepy.models.closed.family import Huggins
from ucarepy.models.multistate.family import Multistate
from ucarepy.models.popan.family import POPAN
from ucarepy.models.recovery.family import Recovery
from ucarepy.models.robust.family import Robust


@dataclass(frozen=True)
class Case:
    family: type
    command: Callable
    design: Design
    model: dict
    """The command's options. `{kind}` in a formula is the column that makes the groups."""
    intervals: tuple = ()
    reading: dict = field(default_factory=dict)

    @cached_property
    def table(self):
        """Two groups, the second half as large."""
        smaller = replace(self.design, animals=self.design.animals // 2)
        return ucarepy.simulate([self.design, smaller]).to_frame()

    def read(self, table=None, kind="kind", unit=1.0):
        table = (self.table if table is None else table).rename(columns={"group": kind})
        intervals = [unit * length for length in self.intervals] or None
        return ucarepy.read(table, by=kind, intervals=intervals, **self.reading)

    def options(self, kind="kind"):
        return {
            name: value.format(kind=kind) if isinstance(value, str) else value
            for name, value in self.model.items()
        }

    def run(self, table=None, kind="kind", unit=1.0, **more):
        return self.command(self.read(table, kind, unit), **self.options(kind) | more)


_LIVE = Design(occasions=6, animals=900, phi=(0.8, 0.6, 0.75, 0.7, 0.8), p=0.55)
_DEAD = Design(occasions=5, animals=3000, phi=(0.7, 0.5, 0.65, 0.6, 0.6), p=0.0, recovery=0.35)
_OPEN = Design(occasions=6, entries=(400, 120), phi=0.75, p=0.5)
_UNEVEN = (1, 2, 1, 0.5, 1)

CASES = {
    "cjs": Case(CJS, ucarepy.fit, replace(_LIVE, losses=0.05), {"phi": "~time", "p": "~{kind}"}, _UNEVEN),
    "cjs with parts": Case(
        CJS,
        ucarepy.fit,
        replace(_LIVE, animals=3000, sigma=1.0, transients=0.3, trap=0.5),
        {"phi": "~{kind}", "p": "~1", "heterogeneity": "normal", "transients": True, "trap": "additive"},
        _UNEVEN,
    ),
    "multistate": Case(
        Multistate,
        ucarepy.fit,
        replace(_LIVE, moves=((0.7, 0.3), (0.4, 0.6)), p_by_state=(0.4, 0.7)),
        {"phi": "~time", "p": "~stratum+{kind}"},
        _UNEVEN,
    ),
    "seber": Case(
        Recovery, ucarepy.fit, _DEAD, {"phi": "~time", "r": "~{kind}"}, _UNEVEN, {"data_type": "recoveries"}
    ),
    "brownie": Case(
        Recovery, ucarepy.fit, _DEAD, {"phi": "~{kind}", "f": "~time"}, _UNEVEN, {"data_type": "recoveries"}
    ),
    "burnham": Case(
        Recovery,
        ucarepy.fit,
        replace(_DEAD, animals=1500, p=0.5, fidelity=0.8),
        {"phi": "~time", "p": "~{kind}", "r": "~1", "fidelity": "~1"},
        _UNEVEN,
        {"data_type": "joint"},
    ),
    "robust": Case(
        Robust,
        ucarepy.fit,
        replace(_LIVE, animals=3000, visits=2, absence=(0.2, 0.5)),
        {"phi": "~time", "p": "~{kind}+c", "absences": "markov"},
        (*(each for length in _UNEVEN for each in (0, length)), 0),
    ),
    "huggins": Case(
        Huggins, ucarepy.closed, Design(occasions=5, animals=400, p=0.3, closed=True), {"p": "~{kind}+time"}
    ),
    "popan": Case(POPAN, ucarepy.abundance, _OPEN, {"phi": "~{kind}", "p": "~1", "pent": "~time"}, _UNEVEN),
    "census": Case(
        CJS,
        ucarepy.abundance,
        replace(_OPEN, transients=0.3),
        {"phi": "~1", "p": "~{kind}", "transients": True},
        _UNEVEN,
    ),
}


def each_case(suits=lambda case: True):
    chosen = {name: case for name, case in CASES.items() if suits(case)}
    return pytest.mark.parametrize("case", chosen.values(), ids=chosen)


def rows_in(payload):
    """Every object in a JSON result, however deep."""
    if isinstance(payload, dict):
        yield payload
    if isinstance(payload, dict | list):
        for each in payload.values() if isinstance(payload, dict) else payload:
            yield from rows_in(each)


def numbers_in(rows, keys=("estimate", "se", "lower", "upper")):
    return np.array([[getattr(row, key) for key in keys] for row in rows], dtype=float)
