"""The animals' covariates as cells that a format can hold."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.covariates import Covariate, Factor, Values, time_varying
from ucarepy.data.labels import Labels, natural_order
from ucarepy.errors import InputError


@dataclass(frozen=True)
class Cells:
    """The distinct texts of a covariate, and the place among them of each row as it was read."""

    name: str
    texts: list[str]
    place: Ints
    is_number: bool
    is_category: bool = False
    levels: tuple[str, ...] | None = None
    """Those that a model would see, if it is a factor."""

    def reads_back(self, with_comment: bool) -> bool:
        """Whether a factor would have the same levels, in the same order."""
        if self.levels is None:
            return True
        listed = tuple(self.texts) if with_comment and self.is_category else None
        copy = _values(Covariate(self.name, self.place, self.texts, levels=listed))
        return isinstance(copy, Factor) and copy.levels == self.levels


def numbered_by_occasion(
    columns: Collection[str], labels: Labels, written: tuple[str, ...]
) -> tuple[dict[str, str], list[str]]:
    """Each column's new name, and warnings. A time-varying covariate follows the `written` occasions."""
    names, warnings = {name: name for name in columns}, []
    in_file = time_varying(columns, Labels(labels.file_occasions or labels.occasions, (), ()))
    read_back = Labels(written, (), ())
    as_they_are = time_varying(columns, read_back)
    for stem, series in time_varying(columns, labels).items():
        if not labels.sources and as_they_are.get(stem) == series:
            continue
        by_position = {old: f"{stem}{t}" for t, old in enumerate(series, 1) if old}
        by_label = {
            old: stem + re.sub("^[^0-9]*", "", t) for t, old in zip(written, series, strict=True) if old
        }
        wanted = [by_position.get(old or "") for old in series]
        is_clear = time_varying(by_position.values(), read_back).get(stem, wanted) == wanted
        names = {old: new for old, new in names.items() if old not in in_file[stem]}
        names |= by_position if is_clear else by_label
        warnings.append(f"The columns of {stem} are now numbered by the occasions written.")
    return names, warnings


def covariate_cells(covariate: Covariate, name: str) -> Cells:
    """Numbers are written plainly, and categories as their levels. Codes such as 007 stay as they were."""
    texts, place = covariate.spelled()
    values = _values(covariate)
    is_category = covariate.levels is not None
    if isinstance(values, Factor):
        texts = [*values.levels, *["NA"] * bool((values.codes < 0).any())]
        return Cells(name, texts, values.codes % len(texts), False, is_category, values.levels)
    is_code = covariate.texts is not None and any(re.fullmatch("0[0-9]+|[0-9]{16,}", text) for text in texts)
    if values is None or is_code:
        ordered = sorted(set(texts), key=natural_order)
        rank = {text: i for i, text in enumerate(ordered)}
        return Cells(name, ordered, np.array([rank[text] for text in texts])[place], False, is_category)
    texts, place = Covariate(name, values).spelled()
    if all(re.fullmatch(r"[^.]*(\.[0-9]{3})?", text) for text in texts):  # Beside 980, 1.215 might be 1215.
        texts = [f"{text}0" if "." in text else text for text in texts]
    return Cells(name, texts, place, is_number=True)


def _values(covariate: Covariate) -> Values | None:
    try:
        return covariate.values
    except InputError:
        return None
