"""Formulas such as `~group*time`: from design data to a predictor."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from formulaic import model_matrix
from formulaic.transforms import TRANSFORMS
from scipy.linalg import qr

from ucarepy.arrays import Floats
from ucarepy.data.covariates import Factor, Values
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design_data import Variable, design_data
from ucarepy.models.core.predictor import Predictor
from ucarepy.wording import listing, quoted

MAX_PARAMETERS = 1_000


def predictor(
    formula: str, variables: Mapping[str, Variable], records: Records, axes: Mapping[str, int]
) -> Predictor:
    formula = "~" + formula.strip().removeprefix("~").strip()
    words = {a or b for a, b in re.findall(r"`([^`]*)`|([^\W\d][\w.]*)", formula)}
    used = {name: variable for name, variable in variables.items() if name in words}
    design = design_data(used, records, axes)
    # An interaction may need a term for every row, so it is refused before its matrix is built.
    if design.size > MAX_PARAMETERS * (4 if re.search("[*:/]", formula) else 20):
        raise _too_large(formula)
    frame = pd.DataFrame(
        {name: _series(column) for name, column in design.columns.items()}, index=range(design.size)
    )
    matrix, terms = _evaluate(formula, frame, list(variables))
    kept, in_cells, to_terms = _in_cell_basis(matrix)
    return Predictor(
        design.layout,
        design.row_at,
        len(kept),
        formula,
        in_cells,
        tuple(terms[j] for j in kept),
        to_terms,
        frozenset(variable.shown_as for variable in used.values()),
    )


def _too_large(formula: str) -> InputError:
    return InputError(
        f"the formula {quoted(formula)} is too large to fit", f"Keep it to {MAX_PARAMETERS:,} parameters."
    )


def _series(column: Values) -> Any:
    if isinstance(column, Factor):
        return pd.Categorical.from_codes(column.codes, pd.Index(column.levels))
    return column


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


def _in_cell_basis(matrix: Floats) -> tuple[list[int], Floats, Floats]:
    """Drop redundant terms, and make the parameters the logits of a few well-spread cells.

    The model is the same, but covariates such as a year of 2005 no longer upset the optimiser. Returns
    the columns kept, the new matrix, and the map from its parameters to those columns' coefficients.
    """
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    basis, triangle, order = qr(scaled, mode="economic", pivoting=True)
    rank = int(np.count_nonzero(np.abs(np.diag(triangle)) > 1e-11 * abs(triangle[0, 0])))
    columns = np.sort(order[:rank])
    pivots = np.sort(qr(basis[:, :rank].T, mode="economic", pivoting=True)[2][:rank])
    to_terms = np.linalg.inv(matrix[np.ix_(pivots, columns)])
    cells = np.round(basis[:, :rank] @ np.linalg.inv(basis[pivots, :rank]), 13)
    return columns.tolist(), cells, to_terms
