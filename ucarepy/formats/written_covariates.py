"""The animals' covariates as cells that a format can hold."""

import re
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.covariates import Covariate, Factor, time_varying
from ucarepy.data.individuals import Individuals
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


def covariate_cells(individuals: Individuals | None, labels: Labels) -> tuple[list[Cells], list[str]]:
    """Also warnings. After a transform, a time-varying covariate is numbered by the new occasions."""
    if individuals is None:
        return [], []
    names = {name: name for name in individuals.covariates}
    warnings = []
    if labels.sources:
        in_file = time_varying(names, Labels(labels.file_occasions, (), ()))
        for stem, columns in time_varying(names, labels).items():
            names = {name: new for name, new in names.items() if name not in in_file[stem]}
            names |= {name: f"{stem}{t}" for t, name in enumerate(columns, 1) if name}
            warnings.append(f"The columns of {stem} are now numbered by the occasions written.")
    return [_cells(individuals.covariates[name], new) for name, new in names.items()], warnings


def _cells(covariate: Covariate, name: str) -> Cells:
    """Numbers are written plainly. Anything else, and codes such as 007, stay as they were spelled."""
    texts, place = covariate.spelled()
    try:
        values = covariate.values
    except InputError:
        values = None
    is_code = covariate.texts is not None and any(re.fullmatch("0[0-9]+|[0-9]{16,}", text) for text in texts)
    if values is None or isinstance(values, Factor) or is_code:
        ordered = sorted(set(texts), key=natural_order)
        rank = {text: i for i, text in enumerate(ordered)}
        return Cells(
            name, ordered, np.array([rank[text] for text in texts])[place], False, covariate.is_category
        )
    return Cells(name, *Covariate(name, values).spelled(), is_number=True)
