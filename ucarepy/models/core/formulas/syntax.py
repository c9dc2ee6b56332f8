"""From the text of a formula to a tree, by R's grammar."""

import re
from dataclasses import dataclass


class FormulaError(ValueError):
    """Its arguments are the cause and, perhaps, the remedy."""


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class Constant:
    value: float | str


@dataclass(frozen=True)
class Call:
    """A function, an operator, or "(" for brackets."""

    function: str
    arguments: tuple["Node", ...]
    keywords: tuple[tuple[str, "Node"], ...] = ()


Node = Name | Constant | Call

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?
    |(?P<name>(?:[^\W\d]|\.)[\w.]*)|`(?P<quoted>[^`]+)`|"(?P<text>[^"]*)"|'(?P<text2>[^']*)'
    |(?P<sign>%[a-z/*]*%|\*\*|//|[<>=!]=|&&|\|\||\S))""",
    re.VERBOSE,
)
# How tightly each operator binds. The last of each line that R lacks is Python's spelling of another.
_BINDING = {
    **dict.fromkeys(("|", "||"), 1),
    **dict.fromkeys(("&", "&&"), 2),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), 4),
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/", "//", "%"), 6),
    **dict.fromkeys(("%in%", "%%", "%/%"), 7),
    ":": 8,
    **dict.fromkeys(("^", "**"), 10),
}
_PREFIX_BINDING = {"!": 3, "-": 9, "+": 9}
_SPELLINGS = {"**": "^", "//": "%/%", "%": "%%"}
_LONGEST = 2_000


def parse(formula: str) -> Node:
    """The right-hand side, with or without its ~."""
    text = formula.strip().removeprefix("~")
    if len(text) > _LONGEST:
        raise FormulaError("it is too long")
    parser = _Parser(
        [(str(token.lastgroup), token[str(token.lastgroup)]) for token in _TOKEN.finditer(text.rstrip())]
    )
    try:
        tree = parser.expression(0)
    except RecursionError:
        raise FormulaError("it is nested too deeply") from None
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, tokens: list[tuple[str, str]]) -> None:
        self._tokens = [("sign", ""), ("sign", ""), *reversed(tokens)]

    def _next_is(self, sign: str) -> bool:
        return self._tokens[-1] == ("sign", sign)

    def expect(self, sign: str) -> None:
        if not self._next_is(sign):
            raise _unexpected(self._tokens[-1][1])
        self._tokens.pop()

    def expression(self, binding: int) -> Node:
        """As much as operators that bind more tightly than this will hold together."""
        left = self._operand()
        while self._tokens[-1][0] == "sign" and _BINDING.get(sign := self._tokens[-1][1], 0) > binding:
            self._tokens.pop()
            operator = _SPELLINGS.get(sign, sign)
            right = self.expression(_BINDING[sign] - 1 if operator == "^" else _BINDING[sign])
            left = Call(operator, (left, right))
        return left

    def _operand(self) -> Node:
        kind, text = self._tokens.pop()
        if kind == "number":
            return Constant(float(text))
        if kind in ("text", "text2"):
            return Constant(text)
        if kind == "name" and self._next_is("("):
            return self._call(text)
        if kind != "sign":
            return Name(text)
        if text in _PREFIX_BINDING:
            return Call(text, (self.expression(_PREFIX_BINDING[text]),))
        if text not in ("(", "{"):
            raise _unexpected(text)
        inside = self.expression(0)
        self.expect(")" if text == "(" else "}")
        return Call("(" if text == "(" else "I", (inside,))

    def _call(self, function: str) -> Node:
        self.expect("(")
        arguments, keywords = [], []
        while not self._next_is(")"):
            if self._tokens[-1][0] == "name" and self._tokens[-2] == ("sign", "="):
                keyword = self._tokens.pop()[1]
                self.expect("=")
                keywords.append((keyword, self.expression(0)))
            else:
                arguments.append(self.expression(0))
            if not self._next_is(")"):
                self.expect(",")
        self.expect(")")
        if function == "Q" and len(arguments) == 1 and isinstance(arguments[0], Constant):
            return Name(str(arguments[0].value))
        return Call(function, tuple(arguments), tuple(keywords))


def _unexpected(text: str) -> FormulaError:
    return FormulaError(f"{text!r} is not supported there" if text else "it ends too soon")


def names_in(node: Node) -> list[str]:
    if isinstance(node, Call):
        inner = [*node.arguments, *(value for _, value in node.keywords)]
        return list(dict.fromkeys(name for each in inner for name in names_in(each)))
    return [node.text] if isinstance(node, Name) else []


def spelled(node: Node) -> str:
    """As the names of coefficients have it."""
    if isinstance(node, Name):
        return node.text
    if isinstance(node, Constant):
        return repr(node.value) if isinstance(node.value, str) else f"{node.value:.15g}"
    parts = [*map(spelled, node.arguments), *(f"{key}={spelled(value)}" for key, value in node.keywords)]
    if node.function in _BINDING or node.function in _PREFIX_BINDING:
        sign = "**" if node.function == "^" else node.function
        return f" {sign} ".join(parts) if len(parts) == 2 else sign + parts[0]
    return f"{node.function.strip('(')}({', '.join(parts)})"
