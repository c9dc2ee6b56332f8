"""Formulas such as `~group*time`, turned into predictors by formulaic."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from formulaic import model_matrix
from formulaic.transforms import TRANSFORMS
from scipy.linalg import qr

from ucarepy.arrays import Floats
from ucarepy.data.labels import Labels, natural_order
from ucarepy.errors import InputError
from ucarepy.models.core.predictor import Predictor
from ucarepy.wording import listing, quoted

MAX_PARAMETERS = 1_000
_GROUP, _STATUS, _INTERVAL, _CLASS = range(4)
Covariates = Mapping[str, Sequence[Any]]
"""For each name, a number or a text per occasion; None where it is missing."""


def predictor(formula: str, rate: str, labels: Labels, covariates: Covariates) -> Predictor:
    """For "phi", an interval takes the values of the occasion that starts it; for "p", of the next."""
    formula = "~" + formula.strip().removeprefix("~").strip()
    variables = _variables(labels, covariates, slice(None, -1) if rate == "phi" else slice(1, None))
    words = {a or b for a, b in re.findall(r"`([^`]*)`|([^\W\d][\w.]*)", formula)}
    used = {name: variable for name, variable in variables.items() if name in words}
    shape = [1, 1, 1, 1]
    for name, (axis, values) in used.items():
        shape[axis] = len(values)
        if any(value is None for value in values):
            cause = f"the covariate {quoted(name)} is missing on an occasion that {rate} needs"
            raise InputError(cause, "Fill it in.")
    # An interaction may need a term for every cell, so it is refused before its matrix is built.
    if np.prod(shape) > MAX_PARAMETERS * (4 if re.search("[*:/]", formula) else 20):
        raise _too_large(formula)
    cells = np.indices(shape).reshape(4, -1)
    frame = pd.DataFrame(
        {name: _series(name, values, cells[axis]) for name, (axis, values) in used.items()},
        index=range(cells.shape[1]),
    )
    matrix, terms = _evaluate(formula, frame, list(variables))
    return _in_cell_basis(np.arange(len(frame)).reshape(shape), formula, matrix, terms)


def _variables(
    labels: Labels, covariates: Covariates, occasions: slice
) -> dict[str, tuple[int, Sequence[Any]]]:
    """Each name that a formula may use, the axis along which it varies and its values."""
    variables: dict[str, tuple[int, Sequence[Any]]] = {
        **{name: (_GROUP, levels) for name, levels in labels.factors.items()},
        "time": (_INTERVAL, labels.occasions[occasions]),
        "Time": (_INTERVAL, np.arange(len(labels.occasions) - 1.0).tolist()),
        "group": (_GROUP, labels.groups),
        "new": (_STATUS, [1.0, 0.0, 0.0]),
        "mixture": (_CLASS, ["1", "2"]),
    }
    if clashes := set(covariates) & set(variables):
        raise InputError(
            f"the covariate name {listing(sorted(clashes))} is already taken", "Rename the column."
        )
    return variables | {name: (_INTERVAL, values[occasions]) for name, values in covariates.items()}


def _too_large(formula: str) -> InputError:
    return InputError(
        f"the formula {quoted(formula)} is too large to fit", f"Keep it to {MAX_PARAMETERS:,} parameters."
    )


def _series(name: str, values: Sequence[Any], index: Any) -> Any:
    column = np.array(values)[index]
    if not isinstance(values[0], str):
        return column.astype(np.float64)
    levels = values if name in ("time", "group") else sorted(set(values), key=natural_order)
    return pd.Categorical(column, categories=list(dict.fromkeys(levels)))


def _evaluate(formula: str, frame: pd.DataFrame, known: list[str]) -> tuple[Floats, list[str]]:
    as_python = re.sub(r"\bI\((?:[^()]|\([^()]*\))*\)", lambda call: call[0].replace("^", "**"), formula)
    context = {"factor": TRANSFORMS["C"], "sqrt": np.sqrt}
    remedy = f"Write it as in R, such as ~group*time, with {listing(known, 20, 'or')}."
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            design = model_matrix(as_python[1:], frame, context=context, na_action="ignore", output="numpy")
        matrix, terms = np.asarray(design, dtype=np.float64), list(design.model_spec.column_names)
    except MemoryError:
        raise
    except Exception as error:  # A formula can call any function, so it can fail in any way.
        reason = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).split("\n")[0].split(". ")[0].rstrip(".")
        raise InputError(f"the formula {quoted(formula)} cannot be used ({reason})", remedy) from None
    if not matrix.any() or not np.isfinite(matrix).all():
        raise InputError(
            f"the formula {quoted(formula)} gives no terms, or values that are not finite", remedy
        )
    if matrix.shape[1] > MAX_PARAMETERS:
        raise _too_large(formula)
    return matrix, terms


def _in_cell_basis(index: Any, formula: str, matrix: Floats, terms: list[str]) -> Predictor:
    """Drop redundant terms, and make the parameters the logits of a few well-spread cells.

    The model is the same, but covariates such as a year of 2005 no longer upset the optimiser.
    """
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    basis, triangle, order = qr(scaled, mode="economic", pivoting=True)
    rank = int(np.count_nonzero(np.abs(np.diag(triangle)) > 1e-11 * abs(triangle[0, 0])))
    columns = np.sort(order[:rank])
    pivots = np.sort(qr(basis[:, :rank].T, mode="economic", pivoting=True)[2][:rank])
    to_terms = np.linalg.inv(matrix[np.ix_(pivots, columns)])
    cells = np.round(basis[:, :rank] @ np.linalg.inv(basis[pivots, :rank]), 13)
    return Predictor(index, formula, cells, tuple(terms[j] for j in columns), to_terms)
