"""Rates that the user fixes, everywhere or under a condition."""

import re
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.errors import InputError
from ucarepy.models.core.design.names import about
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.formulas.syntax import parse
from ucarepy.wording import quoted

NEVER, ALWAYS = -1e6, 1e3
"""The logits of 0 and 1. They stay so when a part adds to them, or a short interval takes their root."""
_FIX = re.compile(r"\s*([\w-]+)\s*=\s*([-+.\de]+)\s*(?:\bif\b(.*))?", re.DOTALL)


@dataclass(frozen=True)
class Fix:
    rate: str
    value: float
    condition: Parsed | None = None

    @classmethod
    def of(cls, text: str) -> "Fix":
        """From words such as "p=0 if time==4"."""
        remedy = 'Write a rate and a value from 0 to 1, as in fidelity=1 or "p=0 if time==4".'
        if not (match := _FIX.fullmatch(text)):
            raise InputError(f"--fix cannot be {quoted(text, 60)}", remedy)
        rate, number, condition = match.groups()
        try:
            value = float(number)
        except ValueError:
            value = np.nan
        if not 0 <= value <= 1:
            raise InputError(f"{rate} cannot be fixed at {number}", remedy)
        if condition is None:
            return cls(rate.replace("-", "_"), value)
        with about(condition):
            return cls(rate.replace("-", "_"), value, Parsed(parse(condition), condition.strip()))

    @property
    def is_extreme(self) -> bool:
        return self.value in (0, 1)

    @property
    def logit(self) -> float:
        """Never quite 0, which stands for a rate that is free."""
        if self.is_extreme:
            return ALWAYS if self.value else NEVER
        return float(np.log(self.value / (1 - self.value))) or 1e-300

    @property
    def words(self) -> str:
        """Without the rate's name."""
        return f"={self.value:.15g}" + (f" if {self.condition.text}" if self.condition else "")

    @property
    def text(self) -> str:
        return self.rate + self.words


def check_total(rate: str, totals: Floats) -> None:
    """Of the fixed chances of events that exclude one another."""
    if totals.max() > 1 + 1e-9:
        raise InputError(
            f"the values at which {rate} is fixed add up to {totals.max():g}", "Keep their sum to 1 at most."
        )
