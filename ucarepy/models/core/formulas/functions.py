"""The operators and functions that a formula may use. Nothing else can be called."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Array, Floats
from ucarepy.data.covariates import Factor, Values
from ucarepy.models.core.formulas import summaries
from ucarepy.models.core.formulas.summaries import Sample
from ucarepy.models.core.formulas.syntax import Call, Constant, FormulaError, Name, Node, spelled
from ucarepy.models.core.formulas.values import Value, is_text, label, listed, numbers, one, plain, texts
from ucarepy.wording import listing

CONSTANTS = {
    **dict.fromkeys(("TRUE", "T", "True"), True),
    **dict.fromkeys(("FALSE", "F", "False"), False),
    **dict.fromkeys(("pi", "np.pi"), np.pi),
    "Inf": np.inf,
    **{name: name for name in summaries.CONTRASTS},
}


def _equal(a: Value, b: Value) -> Array:
    """Beside text, a number is compared as it is written."""
    if not (is_text(a) or is_text(b)):
        return np.asarray(numbers(a) == numbers(b))
    for factor, other in ((a, b), (b, a)):
        if isinstance(other, np.ndarray) and not other.ndim:
            _check_levels(factor, [label(other.item())])
    return np.asarray(texts(a) == texts(b))


def _among(x: Value, table: Value) -> Array:
    wanted = listed(table)
    if not (is_text(x) or any(isinstance(each, str) for each in wanted)):
        return np.isin(numbers(x), wanted)
    _check_levels(x, list(map(label, wanted)))
    return np.isin(texts(x), list(map(label, wanted)))


def _check_levels(x: Value, wanted: list[str]) -> None:
    """R would give a column that is always false, and the model would quietly lack the effect."""
    if isinstance(x, Factor) and not set(wanted) & set(x.levels):
        raise FormulaError(
            f"there is no level {listing(wanted, last='or')}", f"Choose from {listing(x.levels, 12, 'or')}."
        )


def _sequence(start: Value, stop: Value, by: Value | None = None) -> list[Any]:
    first, last = (float(one(numbers(end))) for end in (start, stop))
    step = float(one(numbers(by))) if by is not None else 1.0 if first <= last else -1.0
    if not (step and 0 <= (last - first) / step < 10_000):
        raise FormulaError("a sequence is empty or too long")
    return [first + step * i for i in range(int((last - first) / step + 1e-9) + 1)]


def _ifelse(test: Value, yes: Value, no: Value) -> Array:
    if isinstance(yes, Factor) or isinstance(no, Factor):
        raise FormulaError(
            "ifelse() would turn categories into their positions", "Wrap them in as.character()."
        )
    convert = texts if is_text(yes) or is_text(no) else plain
    return np.where(numbers(test) != 0, convert(yes), convert(no))


def _as_numeric(x: Value) -> Floats:
    """A factor gives the positions of its levels, as in R."""
    if isinstance(x, Factor):
        plain(x)
        return (x.codes + 1).astype(np.float64)
    try:
        return plain(x).astype(np.float64)
    except ValueError:
        raise FormulaError("as.numeric() is given text that is no number") from None


def _of_numbers(function: Callable[..., Any]) -> Callable[[Value], Array]:
    return lambda x: np.asarray(function(numbers(x)))


def _of_two_numbers(function: Callable[..., Any]) -> Callable[[Value, Value], Array]:
    return lambda x, y: np.asarray(function(numbers(x), numbers(y)))


_ELEMENTWISE = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "exp2", "expm1", "log2", "log10", "log1p")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "tanh", "floor", "trunc", "sign")},
    "ceiling": np.ceil,
    "exp10": lambda x: 10**x,
    "plogis": expit,
    "qlogis": logit,
    "!": np.logical_not,
}
_PAIRWISE = {
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
    "xor": np.logical_xor,
}
_FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _of_numbers(function) for name, function in _ELEMENTWISE.items()},
    **{name: _of_two_numbers(function) for name, function in _PAIRWISE.items()},
    "(": lambda x: x,
    "I": lambda x: x,
    "+": lambda x, y=None: numbers(x) if y is None else np.asarray(numbers(x) + numbers(y)),
    "-": lambda x, y=None: np.asarray(-numbers(x) if y is None else numbers(x) - numbers(y)),
    "==": _equal,
    "!=": lambda x, y: np.asarray(~_equal(x, y)),
    "%in%": _among,
    ":": _sequence,
    "seq": _sequence,
    "c": lambda *parts: [each for part in parts for each in listed(part)],
    "ifelse": _ifelse,
    "pmin": lambda x, *others: np.asarray(reduce(np.minimum, map(numbers, others), numbers(x))),
    "pmax": lambda x, *others: np.asarray(reduce(np.maximum, map(numbers, others), numbers(x))),
    "log": lambda x, base=None: np.asarray(
        np.log(numbers(x)) / (1 if base is None else np.log(numbers(base)))
    ),
    "round": lambda x, digits=None: np.asarray(
        np.round(numbers(x), 0 if digits is None else int(one(numbers(digits))))
    ),
    "as.numeric": _as_numeric,
    "as.integer": lambda x: np.asarray(np.trunc(_as_numeric(x))),
    "as.logical": lambda x: np.asarray(numbers(x) != 0),
    "as.character": texts,
    "Treatment": lambda reference=None: [
        "contr.treatment",
        *([] if reference is None else listed(reference)),
    ],
    "contr.treatment": lambda base: ["contr.treatment", *listed(base)],
}
# NumPy's names for the same things.
_SYNONYMS = {
    "minimum": "pmin",
    "maximum": "pmax",
    "where": "ifelse",
    "power": "^",
    "ceil": "ceiling",
    "isin": "%in%",
}


@dataclass(frozen=True)
class Evaluator:
    columns: Mapping[str, Values]
    sample: Callable[[Node], Sample]
    """An expression over the whole study, for what must not depend on the rows at hand, such as a mean."""

    def value(self, node: Node) -> Value:
        if isinstance(node, Constant):
            return np.array(node.value)
        if isinstance(node, Name):
            return self.columns[node.text] if node.text in self.columns else np.array(CONSTANTS[node.text])
        name = node.function.removeprefix("np.")
        name = _SYNONYMS.get(name, name) if name != node.function else name
        function = _FUNCTIONS.get(name) or summaries.FUNCTIONS.get(name)
        if function is None:
            hint = {"&&": "Write &.", "||": "Write |."}.get(name, "The manual lists the functions that are.")
            raise FormulaError(
                f"{node.function}{'()' if name[0].isalpha() or name[0] == '_' else ''} is not supported", hint
            )
        arguments: list[Any] = [self.value(argument) for argument in node.arguments]
        keywords = {key.replace(".", "_"): self.value(value) for key, value in node.keywords}
        if name in summaries.FUNCTIONS and arguments:
            arguments.insert(0, self.sample(node.arguments[0]))
        return _call(function, node, arguments, keywords)


def _call(
    function: Callable[..., Value], node: Call, arguments: list[Any], keywords: dict[str, Any]
) -> Value:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        hint = (
            "For the smaller or larger of two values, use pmin or pmax."
            if node.function in ("min", "max")
            else ""
        )
        raise FormulaError(f"the arguments of {spelled(node)} are not supported", hint) from None
    try:
        with np.errstate(all="ignore"):
            result = function(*arguments, **keywords)
    except FormulaError:
        raise
    except (ArithmeticError, ValueError, LookupError):
        raise FormulaError(
            f"{spelled(node)} cannot be computed",
            "Check that its arguments are finite, of an ordinary size, and not empty.",
        ) from None
    if isinstance(result, np.ndarray) and result.dtype == bool:
        operands = [x for x in arguments if isinstance(x, np.ndarray) and x.dtype.kind == "f"]
        if any(np.isnan(x).any() for x in operands):
            raise FormulaError(f"{spelled(node)} compares values that are not defined")
    return result
