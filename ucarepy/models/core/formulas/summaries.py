"""The functions whose result on one row depends on the whole study: levels, means, breaks and bases."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.covariates import Factor
from ucarepy.data.labels import natural_order
from ucarepy.models.core.formulas.syntax import FormulaError
from ucarepy.models.core.formulas.values import (
    Coded,
    Matrix,
    Value,
    label,
    listed,
    numbers,
    one,
    plain,
    with_levels,
)

_TRUE, _FALSE = np.array(True), np.array(False)
CONTRASTS = {
    **{f"contr.{name}": name for name in ("treatment", "sum", "helmert", "poly", "diff", "SAS")},
    **{name.title(): name for name in ("treatment", "sum", "helmert", "poly", "diff")},
}


@dataclass(frozen=True)
class Sample:
    """An expression's values in the study, each with the animals or the rows of design data that have it."""

    values: Value
    weights: Floats

    @property
    def numbers(self) -> Floats:
        return np.broadcast_to(numbers(self.values), self.weights.shape)

    @property
    def mean(self) -> float:
        return float(np.average(self.numbers, weights=self.weights))

    def spread(self, centre: float) -> float:
        return float(np.sqrt(self.weights @ (self.numbers - centre) ** 2 / max(self.weights.sum() - 1, 1)))

    def quantile(self, share: float) -> float:
        """As R's default, type 7."""
        order = np.argsort(self.numbers)
        rank = share * (self.weights.sum() - 1)
        places = np.searchsorted(
            np.cumsum(self.weights[order]), [np.floor(rank), np.ceil(rank)], side="right"
        )
        low, high = self.numbers[order][places]
        return float(low + (high - low) * (rank % 1))

    @property
    def levels(self) -> list[str]:
        if isinstance(self.values, Factor):
            return [self.values.levels[code] for code in np.unique(self.values.codes).tolist() if code >= 0]
        distinct = np.unique(plain(self.values)).tolist()
        ordered = sorted(distinct, key=natural_order) if isinstance(distinct[0], str) else distinct
        return list(dict.fromkeys(map(label, ordered)))


def _factor(study: Sample, x: Value, levels: Value | None = None, labels: Value | None = None) -> Factor:
    factor = with_levels(x, study.levels if levels is None else list(map(label, listed(levels))))
    return factor if labels is None else _relabelled(factor, labels)


def _relabelled(factor: Factor, labels: Value) -> Factor:
    """Levels given one label merge."""
    names = list(map(label, listed(labels)))
    if len(names) != len(factor.levels):
        raise FormulaError(f"{len(names)} labels are given for {len(factor.levels)} levels")
    return with_levels(Factor(factor.codes, tuple(names)), list(dict.fromkeys(names)))


def _relevel(study: Sample, x: Value, ref: Value) -> Factor:
    """The reference is a label or, as in R, a position."""
    levels, reference = study.levels, one(ref)
    if not isinstance(reference, str) and 1 <= reference <= len(levels):
        reference = levels[int(reference) - 1]
    if reference not in levels:
        raise FormulaError(f"there is no level {label(reference)}")
    return with_levels(x, [reference, *(level for level in levels if level != reference)])


def _with_contrasts(study: Sample, x: Value, contr: Value | None = None) -> Factor:
    name, *reference = ["Treatment"] if contr is None else listed(contr)
    if name not in CONTRASTS:
        raise FormulaError(f"the contrasts {name} are not supported")
    if CONTRASTS[name] == "treatment":
        return _relevel(study, x, np.array(label(reference[0]))) if reference else _factor(study, x)
    from formulaic.transforms import ContrastsRegistry  # Imports pandas.

    factor = _factor(study, x)
    coding = getattr(ContrastsRegistry, CONTRASTS[name])().get_coding_matrix(factor.levels, reduced_rank=True)
    return Coded(factor.codes, factor.levels, coding.to_numpy(np.float64), tuple(map(str, coding.columns)))


def _cut(
    study: Sample,
    x: Value,
    breaks: Value,
    labels: Value | None = None,
    include_lowest: Value = _FALSE,
    right: Value = _TRUE,
) -> Value:
    edges = np.sort(numbers(np.array(listed(breaks))))
    if len(edges) == 1 and 2 <= edges[0] <= 1000:  # So many equal bands, the outer two a little wider.
        low, high = study.numbers.min(), study.numbers.max()
        edges = np.linspace(low, high, int(edges[0]) + 1)
        edges[[0, -1]] += np.array([-1, 1]) * (high - low) / 1000
    if len(edges) < 2 or not (edges[1:] > edges[:-1]).all():
        raise FormulaError("cut() needs different breaks, or a number of bands from 2")
    values, closed_right = np.atleast_1d(numbers(x)), bool(one(right))
    codes = np.searchsorted(edges, values, side="left" if closed_right else "right") - 1
    if one(include_lowest):
        codes[values == edges[0 if closed_right else -1]] = 0 if closed_right else len(edges) - 2
    codes[codes == len(edges) - 1] = -1
    form = "({:.6g},{:.6g}]" if closed_right else "[{:.6g},{:.6g})"
    factor = Factor(codes, tuple(form.format(*band).replace("inf", "Inf") for band in pairwise(edges)))
    plain(factor)
    if labels is None:
        return factor
    return codes + 1.0 if listed(labels)[0] is False else _relabelled(factor, labels)


def _scale(study: Sample, x: Value, center: Value = _TRUE, scale: Value = _TRUE) -> Floats:
    middle, unit = one(center), one(scale)
    middle = study.mean if middle is True else float(middle)
    unit = study.spread(middle) if unit is True else float(unit) or 1.0
    return np.asarray((numbers(x) - middle) / unit)


def _poly(study: Sample, x: Value, degree: Value | None = None, raw: Value = _FALSE) -> Matrix:
    """Polynomials that are orthogonal over the study, by their three-term recurrence."""
    count = 1 if degree is None else int(one(numbers(degree)))
    if not 1 <= count < len(np.unique(study.numbers)) or count > 50:
        raise FormulaError(
            "the degree of poly() must be from 1 to one less than the number of different values"
        )
    if one(raw):
        return Matrix(numbers(x)[:, None] ** np.arange(1, count + 1))
    n = len(study.weights)
    points = np.append(study.numbers, numbers(x)) - study.mean
    previous, current, columns = np.zeros(len(points)), np.ones(len(points)) / study.weights.sum() ** 0.5, []
    for _ in range(count):
        following = points * current
        for earlier in (current, previous):
            following = following - (study.weights @ (following * earlier)[:n]) * earlier
        previous, current = current, following / np.sqrt(study.weights @ following[:n] ** 2)
        columns.append(current[n:])
    return Matrix(np.column_stack(columns))


def _spline(name: str) -> Callable[..., Matrix]:
    """formulaic's bases. As in R, bs has its knots among the animals, and the others among their values."""

    def basis(study: Sample, x: Value, df: Value | None = None, **options: Value) -> Matrix:
        from formulaic.transforms import TRANSFORMS  # Imports pandas.

        given: dict[str, Any] = {
            key: listed(value) if key == "knots" else one(value) for key, value in options.items()
        }
        given |= {
            key: int(one(numbers(value)))
            for key, value in (options | {"df": df}).items()
            if key in ("df", "degree") and value is not None
        }
        state: dict[str, Any] = {}
        try:
            if (
                given.get("df", 0) > 1000
                or given.get("degree", 0) > 10
                or any(key.startswith("_") for key in given)
            ):
                raise ValueError("too many terms")
            if given.get("degree", 0) < 0:
                raise ValueError("the degree is negative")
            if not np.isfinite(study.numbers).all():
                raise ValueError("some values are not finite")
            if name == "bs" and "df" in given and "knots" not in given:
                inner = given.pop("df") - given.get("degree", 3) - bool(given.get("include_intercept"))
                if inner < 0:
                    raise ValueError("df is below the degree")
                given["knots"] = [study.quantile((i + 1) / (inner + 1)) for i in range(inner)]
            TRANSFORMS[name](np.unique(study.numbers), _state=state, **given)
            return Matrix(np.column_stack(list(TRANSFORMS[name](numbers(x), _state=state, **given).values())))
        except (ValueError, TypeError) as error:
            raise FormulaError(f"{name}() cannot use its arguments: {str(error).split('. ')[0]}") from None

    return basis


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "factor": _factor,
    "as.factor": lambda study, x: _factor(study, x),
    "relevel": _relevel,
    "C": _with_contrasts,
    "cut": _cut,
    "scale": _scale,
    "standardize": _scale,
    "center": lambda study, x: np.asarray(numbers(x) - study.mean),
    "poly": _poly,
    **{name: _spline(name) for name in ("bs", "cr", "cs", "cc")},
    "mean": lambda study, x: np.array(study.mean),
    "sd": lambda study, x: np.array(study.spread(study.mean)),
    "median": lambda study, x: np.array(study.quantile(0.5)),
    "min": lambda study, x: np.array(study.numbers.min()),
    "max": lambda study, x: np.array(study.numbers.max()),
}
