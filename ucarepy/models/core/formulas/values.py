"""What an expression can be worth, and R's rules for turning one kind of value into another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ucarepy.arrays import Array, Floats
from ucarepy.data.covariates import Factor
from ucarepy.models.core.formulas.syntax import FormulaError


@dataclass(frozen=True)
class Matrix:
    """Several columns that make one term, as poly gives."""

    columns: Floats


@dataclass(frozen=True)
class Coded(Factor):
    """A factor with contrasts of its own: a row per level, and a named column per coefficient."""

    contrasts: Floats
    names: tuple[str, ...]


Value = Array | Factor | Matrix | list[Any]
"""An array has a number, a truth or a text for each row, or just one for all. A list is what c() gives."""


def label(value: Any) -> str:
    """As R's as.character."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    return value if isinstance(value, str) else f"{value + 0.0:.15g}"


def plain(value: Value) -> Array:
    """With a factor as its labels."""
    if isinstance(value, Factor):
        if (value.codes < 0).any():
            raise FormulaError(
                "a value falls outside the levels or breaks given", "Widen them, as with -Inf and Inf."
            )
        return np.asarray(np.array(value.levels)[value.codes])
    if isinstance(value, list):
        raise FormulaError("several values stand where one is needed", "To compare with several, use %in%.")
    if isinstance(value, Matrix):
        raise FormulaError("a basis such as poly() can only be a term of its own")
    return value


def numbers(value: Value) -> Floats:
    array = plain(value)
    if array.dtype.kind == "U":
        raise FormulaError(
            "it does arithmetic on categories, or orders them",
            "Time, Age and Cohort are the numbers for time, age and cohort.",
        )
    return array.astype(np.float64)


def texts(value: Value) -> Array:
    array = plain(value)
    if array.dtype.kind == "U":
        return array
    distinct, place = np.unique(array, return_inverse=True)
    return np.asarray(np.array([label(each) for each in distinct.tolist()])[place]).reshape(array.shape)


def is_text(value: Value) -> bool:
    return isinstance(value, Factor) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")


def listed(value: Value) -> list[Any]:
    """An argument that is the same for all rows."""
    if isinstance(value, list):
        return value
    if not isinstance(value, np.ndarray) or value.ndim:
        raise FormulaError("a variable stands where a constant is needed")
    return [value.item()]


def one(value: Value) -> Any:
    return listed(plain(value))[0]


def with_levels(value: Value, levels: list[str]) -> Factor:
    distinct, place = np.unique(texts(value), return_inverse=True)
    code = {level: i for i, level in enumerate(levels)}
    return Factor(np.array([code.get(text, -1) for text in distinct.tolist()])[place], tuple(levels))
