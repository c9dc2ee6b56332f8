"""The terms of a formula and their columns, by the rules of R's `terms` and `model.matrix`."""

from dataclasses import dataclass
from math import prod

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.covariates import Factor
from ucarepy.models.core.formulas.functions import Evaluator
from ucarepy.models.core.formulas.syntax import Call, Constant, FormulaError, Name, Node, spelled, written
from ucarepy.models.core.formulas.values import Coded, Matrix, Value, numbers, plain, with_levels

MAX_PARAMETERS = 1_000
_MAX_CELLS = 2 * 10**8
OF_TERMS = ("(", "+", "-", ":", "*", "/", "%in%", "^")
"""The operators that combine terms. Inside any other call they are arithmetic."""
Term = frozenset[int]
"""The variables that it multiplies, by their order of appearance."""


@dataclass(frozen=True)
class Terms:
    variables: list[Node]
    terms: list[Term]
    has_intercept: bool
    random: list[Node]
    """What stands after the bar of each (1|...)."""


def terms_of(tree: Node) -> Terms:
    algebra = _Algebra()
    terms = algebra.expand(tree, adding=True)
    return Terms(
        algebra.variables, sorted(terms, key=len), algebra.has_intercept, list(dict.fromkeys(algebra.random))
    )


class _Algebra:
    def __init__(self) -> None:
        self.variables: list[Node] = []
        self.has_intercept = True
        self.random: list[Node] = []

    def expand(self, node: Node, adding: bool) -> list[Term]:
        if isinstance(node, Constant):
            if node.value not in (0, 1):
                raise FormulaError(f"{spelled(node)} is no term", "Put arithmetic inside I().")
            self.has_intercept = (node.value == 1) == adding
            return []
        if node == Name("."):
            raise FormulaError("'.' is not supported", "Name the terms, or write ~1 for a constant.")
        match node:
            case Call("(", (Call("|" | "||", (effect, grouping)),)) if adding:
                if effect != Constant(1.0):
                    raise FormulaError(
                        f"{written(node)} is a random slope, which is not supported",
                        "Only the intercept can be random, as in Age+(1|time). For 'or', write I(a | b).",
                    )
                self.random.append(grouping)
                return []
            case Call("|"):
                raise FormulaError(
                    "'|' as a term is not supported",
                    "Add a random effect in brackets, as in +(1|time). For 'or', write I(a | b).",
                )
        if isinstance(node, Call) and node.function in OF_TERMS:
            terms = list(dict.fromkeys(self._combine(node, adding)))
            if len(terms) > MAX_PARAMETERS:
                raise _too_large()
            return terms
        if node not in self.variables:
            self.variables.append(node)
        return [frozenset([self.variables.index(node)])]

    def _combine(self, node: Call, adding: bool) -> list[Term]:
        sign, first, last = node.function, node.arguments[0], node.arguments[-1]
        if len(node.arguments) == 1:
            inner = self.expand(first, adding != (sign == "-"))
            return [] if sign == "-" else inner
        random_before, left = len(self.random), self.expand(first, adding)
        right = [] if sign == "^" else self.expand(last, adding != (sign == "-"))
        if sign not in "+-" and len(self.random) > random_before:
            raise FormulaError("a random effect can only be added", "By group, it is (1|group:time).")
        if sign == "^":
            return _power(left, last)
        if sign == "+":
            return left + right
        if sign == "-":
            return [term for term in left if term not in right]
        if not (left and right):
            raise FormulaError(f"{spelled(node)} combines a term with a number", "Put arithmetic inside I().")
        if sign == "/":
            return left + [term.union(*left) for term in right]
        if sign == "%in%":
            return [term.union(*right) for term in left]
        products = [a | b for a in left for b in right]
        return products if sign == ":" else left + right + products


def _power(terms: list[Term], exponent: Node) -> list[Term]:
    """All interactions up to this order. So Time^2 is just Time."""
    if not (isinstance(exponent, Constant) and isinstance(exponent.value, float) and exponent.value >= 2):
        raise FormulaError("a power of terms must be a number from 2", "Put arithmetic inside I().")
    result = terms
    for _ in range(int(min(exponent.value, len(terms))) - 1):
        result = list(dict.fromkeys(a | b for a in terms for b in result))
        if len(result) > MAX_PARAMETERS:
            raise _too_large()
    return result


def _too_large() -> FormulaError:
    return FormulaError("it is too large to fit", f"Keep it to {MAX_PARAMETERS:,} parameters.")


def model_matrix(terms: Terms, evaluator: Evaluator, rows: int) -> tuple[Floats, list[str], dict[str, range]]:
    """The columns, redundant ones too; their names; and which of them belong to each term."""
    values = {i: _variable(terms.variables[i], evaluator) for i in set[int]().union(*terms.terms)}
    needs_all_levels = not terms.has_intercept  # The first factor then stands in for the intercept.
    blocks = []
    for position, term in enumerate(terms.terms):
        codings = []
        for i in sorted(term):
            # A factor has contrasts if the rest of its term is already within the model.
            by_contrasts = len(term) == 1 or any(term - {i} <= earlier for earlier in terms.terms[:position])
            if needs_all_levels and isinstance(values[i], Factor):
                by_contrasts = needs_all_levels = False
            codings.append(_coding(spelled(terms.variables[i]), values[i], by_contrasts))
        blocks.append((sorted(term), codings))
    width = terms.has_intercept + sum(prod(len(names) for _, names in codings) for _, codings in blocks)
    if width > 2 * MAX_PARAMETERS or width * rows > _MAX_CELLS:
        raise _too_large()

    matrix, names = np.ones((rows, width), order="F"), ["Intercept"] if terms.has_intercept else []
    of_term = {}
    for members, codings in blocks:
        columns, labels = np.ones((rows, 1)), [""]
        for i, (coding, own_names) in zip(members, codings, strict=True):
            value = values[i]
            own = coding[value.codes] if isinstance(value, Factor) else coding
            with np.errstate(all="ignore"):
                columns = (own[:, :, None] * columns[:, None, :]).reshape(rows, -1)
            labels = [f"{label}:{name}".lstrip(":") for name in own_names for label in labels]
        matrix[:, len(names) : len(names) + len(labels)] = columns
        of_term[":".join(spelled(terms.variables[i]) for i in members)] = range(
            len(names), len(names) + len(labels)
        )
        names += labels
    return matrix, _told_apart(names), of_term


def _told_apart(names: list[str]) -> list[str]:
    """A column may be called Intercept. As in R's make.unique, a name that is taken gets a number."""
    unique: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}.{number}" if number else name for number in range(len(names)))
        unique[next(each for each in numbered if each not in unique)] = None
    return list(unique)


def _variable(node: Node, evaluator: Evaluator) -> Factor | Matrix:
    """Truths and texts are factors."""
    value: Value = evaluator.value(node)
    if isinstance(value, Matrix):
        return value
    array = plain(value)
    if array.ndim == 0:
        raise FormulaError(f"{spelled(node)} is the same everywhere", "Leave it out.")
    if isinstance(value, Factor):
        return value
    if array.dtype == bool:
        return Factor(array.astype(np.int64), ("FALSE", "TRUE"))
    if array.dtype.kind == "U":
        return with_levels(array, evaluator.sample(node).levels)
    return Matrix(numbers(array)[:, None])


def _coding(name: str, value: Factor | Matrix, by_contrasts: bool) -> tuple[Floats, list[str]]:
    """A matrix itself, or for a factor a row per level; and the names of the columns."""
    if isinstance(value, Matrix):
        if not np.isfinite(value.columns).all():
            raise FormulaError(f"{name} has values that are not finite", "Shift it, as in log(Age + 1).")
        count = value.columns.shape[1]
        return value.columns, [name] if count == 1 else [f"{name}[{j + 1}]" for j in range(count)]
    if len(value.levels) > 2 * MAX_PARAMETERS:
        raise _too_large()
    every = np.eye(len(value.levels))
    if not by_contrasts:
        return every, [f"{name}[{level}]" for level in value.levels]
    if isinstance(value, Coded):
        return value.contrasts, [f"{name}[{column}]" for column in value.names]
    is_truth = value.levels == ("FALSE", "TRUE")
    return every[:, 1:], [name] if is_truth else [f"{name}[T.{level}]" for level in value.levels[1:]]
