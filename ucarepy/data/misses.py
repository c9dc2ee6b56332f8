"""Whether a code that is recoded to 0 was a real state, or the file's own way to write "not seen".

A real state was a capture, so it may have been an animal's marking or its loss. A miss was neither.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Bools, Codes, Ints
from ucarepy.wording import count_of, quoted

NO_CAPTURE = {"0": "not seen", ".": "not sampled"}
DOT_AS_STATE = (
    "A state is now named '.', and its animals still count as caught. If it means not sampled, write dots "
    "in the data, or convert the file with --recode."
)
_NEARLY_ALL = 0.9
"""Of the cells before the first captures. The rest allows for stray blanks."""
_FEWEST = 5
"""In fewer animals, a real state may well lack a 0 beside it by chance."""


@dataclass(frozen=True)
class Misses:
    codes: Mapping[str, list[int]]
    """Those that mean "not seen", under their names."""
    cells: Bools
    warnings: list[str]

    @property
    def notes(self) -> list[str]:
        return [note_of_miss(name) for name in self.codes]


def note_of_miss(name: str, code: str = "0") -> str:
    return f"code {name} read as {NO_CAPTURE[code]}"


def misses_among(
    erased: Mapping[str, list[int]], codes: Codes, counts: Ints, unsampled: Bools | None
) -> Misses:
    """Judge each erased name in turn, from the one that is commonest on the first and last occasions."""
    is_blank = (codes == 0) & codes[counts > 0].any(axis=0) & (counts > 0)[:, None]
    if unsampled is not None:
        is_blank &= ~unsampled
    found, cells, warnings = {}, np.zeros(codes.shape, dtype=bool), []
    at_ends = {name: counts @ np.isin(codes[:, [0, -1]], own).sum(axis=1) for name, own in erased.items()}
    for name in sorted(erased, key=lambda name: (-at_ends[name], name)):
        own, zeros = np.isin(codes, erased[name]), is_blank | cells
        if not own.any() or (zeros.any() and not _replaces_zero(own, zeros, (codes > 0) & ~cells, counts)):
            continue
        if zeros.any():
            warnings.append(
                f"The code {quoted(name)} stands where misses would, so it is taken for not seen, though "
                "it is not the only code for that. No animal counts as marked or lost in it."
            )
        found[name], cells = erased[name], cells | own
    return Misses(found, cells, warnings)


def _replaces_zero(own: Bools, zeros: Bools, written: Bools, counts: Ints) -> bool:
    """Whether it fills the occasions before the first captures, or its animals never have a 0 once seen."""
    holders = own.any(axis=1) & (counts > 0)
    if counts[holders].sum() < _FEWEST:
        return False
    before = ~np.logical_or.accumulate(written & ~own, axis=1)
    filled, empty = (counts @ (each & before).sum(axis=1, dtype=np.float64) for each in (own, zeros))
    later_zeros = zeros & np.logical_or.accumulate(written, axis=1)
    return bool(filled > _NEARLY_ALL * (filled + empty) or not later_zeros[holders].any())


def kept_marking_warning(animals: int) -> str:
    return (
        f"What is recoded to 0 is taken for a real state, so {count_of(animals, 'animal')} first caught in "
        "it will keep that marking: in models, ages count from it and no later capture is new. If the code "
        "means not seen, convert the file with this --recode and use the result."
    )
