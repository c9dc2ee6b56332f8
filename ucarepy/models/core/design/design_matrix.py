"""From a formula and design data to a predictor."""

import numpy as np
from scipy.linalg import qr

from ucarepy.arrays import Array, Floats, Ints, distinct_rows
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import DesignData
from ucarepy.models.core.design.formula import Formula
from ucarepy.models.core.design.names import about
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.formulas.syntax import FormulaError
from ucarepy.models.core.formulas.terms import MAX_PARAMETERS
from ucarepy.wording import count_of, quoted

_REDUNDANT = 1e-10
_FEWEST_WAYS = 3
"""The degrees of freedom that an SD needs. With fewer, its interval runs from 0 to anything."""
_LARGEST = 1e140
"""A coefficient's variance goes as the inverse square of its column, and floats end near 1e308."""


def predictor_of(formula: Formula, records: Records) -> Predictor:
    design = formula.design(records)
    matrix, terms, of_term = formula.matrix(design.columns, design.size)
    levels, offset = formula.levels(design.columns), _offsets(formula, design)
    if offset.all():  # It keeps one idle parameter, which counts for none since no rate depends on it.
        idle = np.zeros((design.size, 1))
        return Predictor(
            design.layout, design.row_at, 1, idle, formula=formula, to_terms=idle[:0], offset=offset
        )
    with about(formula.text):
        _check_sizes(matrix, terms)
        first, row = _merged([*matrix.T, *levels.values(), offset], len(matrix))
        is_free = offset[first] == 0
        free = first[is_free]
        matrix = matrix[free] if len(free) < len(matrix) else matrix
        if not matrix.any():
            raise FormulaError("it gives no fixed terms" if levels else "it gives no terms")
        order = np.arange(len(terms))
        for columns in of_term.values() if formula.fixes else ():
            order[columns] = columns[::-1]  # If a factor's first level is fixed, the next is the reference.
        kept, basis = _independent_columns(matrix[:, order] if formula.fixes else matrix)
        kept = sorted(order[kept].tolist())
        occurring = {term: np.unique(each[free]) for term, each in levels.items()}
        size = len(kept) + sum(map(len, occurring.values()))
        if size > MAX_PARAMETERS:
            raise FormulaError("it is too large to fit", f"Keep it to {MAX_PARAMETERS:,} parameters.")
        effects = {term: 1.0 * (levels[term][free, None] == occurring[term]) for term in levels}
        _check_spreads(effects, basis)
    by_animal = "profile" in design.layout.kinds.traits and len(matrix) > len(kept)
    rescaled, to_terms = _rescaled(matrix[:, kept], basis, by_animal)
    matrix = np.zeros((len(first), size))
    matrix[is_free] = np.hstack([rescaled, *effects.values()])
    return Predictor(
        design.layout,
        row[design.row_at],
        size,
        matrix,
        constant=rescaled.mean(axis=0) if by_animal else None,
        formula=formula,
        terms={terms[j]: j for j in kept},
        to_terms=to_terms,
        vanished=tuple(term for term, columns in of_term.items() if set(columns).isdisjoint(kept)),
        levels=occurring,
        offset=offset[first] if formula.fixes else None,
    )


def _offsets(formula: Formula, design: DesignData) -> Floats:
    for fix in formula.fixes:
        if not formula.holds(fix, design.columns, design.size).any():
            raise InputError(
                f"--fix {quoted(fix.text, 60)} fixes nothing, since no {fix.rate} meets its condition",
                "time is the occasion for capture, and for other rates the one that starts the interval. "
                "Staying in a state is what the moves leave over, so fix those.",
            )
    return formula.offsets(design.columns, design.size)


def _check_spreads(effects: dict[str, Floats], basis: Floats) -> None:
    """Each random term must vary in ways that the fixed terms, and the smaller random ones, do not."""
    taken, ways = np.zeros((len(basis), 0)), 0
    for term in sorted(effects, key=lambda term: effects[term].shape[1]):
        taken = np.hstack([taken, effects[term]])
        explained = basis.T @ taken
        before, ways = ways, int((np.linalg.eigvalsh(taken.T @ taken - explained.T @ explained) > 1e-6).sum())
        if (count := effects[term].shape[1]) <= _FEWEST_WAYS:
            raise FormulaError(
                f"(1|{term}) has {count_of(count, 'level')}, too few to estimate a spread",
                f"That needs {_FEWEST_WAYS + 1} or more. Write {term} as a fixed term, or leave it out.",
            )
        if ways - before < _FEWEST_WAYS:
            raise FormulaError(
                f"the other terms leave (1|{term}) too few occasions to estimate a spread",
                "Leave out the random effect, or the terms that vary with time.",
            )


def _check_sizes(matrix: Floats, terms: list[str]) -> None:
    for term, size in zip(terms, np.abs(matrix).max(axis=0, initial=0).tolist(), strict=True):
        if size and not 1 / _LARGEST < size < _LARGEST:
            raise FormulaError(
                f"{term} has values too {'small' if size < 1 else 'large'} to fit", "Give it other units."
            )


def _merged(columns: list[Array], size: int) -> tuple[Ints, Ints]:
    """The first of each distinct row, and which each row is. So a class of ages costs one rate."""
    first, which = distinct_rows(columns, size)
    order = np.argsort(first)
    return first[order], np.argsort(order)[which]


def _independent_columns(matrix: Floats) -> tuple[list[int], Floats]:
    """Those that earlier ones do not determine, and an orthonormal basis for them."""
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    sizes = np.linalg.norm(scaled, axis=0)
    if len(scaled) >= len(sizes):
        basis, triangle = qr(scaled, mode="economic")
        if (np.abs(np.diag(triangle)) > _REDUNDANT * sizes).all():
            return list(range(len(sizes))), basis
    kept: list[int] = []
    basis = np.empty(scaled.shape, order="F")
    for j, column in enumerate(scaled.T):
        for _ in range(2):  # The second pass removes what rounding left of the first.
            column = column - basis[:, : len(kept)] @ (column @ basis[:, : len(kept)])
        if (rest := np.linalg.norm(column)) > _REDUNDANT * sizes[j]:
            basis[:, len(kept)] = column / rest
            kept.append(j)
    return kept, basis[:, : len(kept)]


def _rescaled(matrix: Floats, basis: Floats, by_animal: bool) -> tuple[Floats, Floats]:
    """The same model in parameters of the size of logits, and the map from them to the coefficients.

    So the units of a covariate, or a year of 2005, cannot upset the optimiser. The parameters are the logits
    of a few well-spread rows or, where one odd animal could dominate those, orthogonal.
    """
    if by_animal:
        rescaled = basis * len(basis) ** 0.5
        return rescaled, np.linalg.inv(rescaled.T @ matrix / len(basis))
    pivots = np.sort(qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    return np.asarray(np.round(basis @ np.linalg.inv(basis[pivots]), 13)), np.asarray(
        np.linalg.inv(matrix[pivots])
    )
