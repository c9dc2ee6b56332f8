"""From the text of a formula to a tree, by R's grammar, and back."""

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

_NAME = re.compile(r"(?:[^\W\d]|\.(?![0-9]))[\w.]*")
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?
    |(?P<name>(?:[^\W\d]|\.)[\w.]*)|`(?P<quoted>[^`]+)`|"(?P<text>[^"]*)"|'(?P<text2>(?:[^']|'')*)'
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
_OPERATORS = {*_BINDING, *_PREFIX_BINDING}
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
            left = Call(operator, (left, self.expression(_hold(operator, 2))))
        return left

    def _operand(self) -> Node:
        kind, text = self._tokens.pop()
        if kind == "number":
            return Constant(float(text))
        if kind in ("text", "text2"):
            # A backslash is only a backslash. Between single quotes, two of them stand for one.
            return Constant(text.replace("''", "'") if kind == "text2" else text)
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


def _hold(sign: str, operands: int) -> int:
    """Its last operand takes in the operators that bind more tightly than this."""
    return _PREFIX_BINDING[sign] if operands == 1 else _BINDING[sign] - (sign == "^")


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
    if node.function in _OPERATORS:
        sign = "**" if node.function == "^" else node.function
        return f" {sign} ".join(parts) if len(parts) == 2 else sign + parts[0]
    return f"{node.function.strip('(')}({', '.join(parts)})"


def bracketed(node: Node) -> Node:
    """As the parser would give it: with the brackets that precedence needs, and a minus as an operator."""
    if isinstance(node, Constant) and not isinstance(node.value, str):
        size = Constant(abs(float(node.value)))
        return Call("-", (size,)) if node.value < 0 else size
    if not isinstance(node, Call):
        return node
    sign, parts = node.function, list(map(bracketed, node.arguments))
    if sign in _OPERATORS:
        if len(parts) == 2 and _takes_in(parts[0], sign):
            parts[0] = Call("(", (parts[0],))
        last = parts[-1]
        is_binary = isinstance(last, Call) and last.function in _BINDING and len(last.arguments) == 2
        if isinstance(last, Call) and is_binary and _BINDING[last.function] <= _hold(sign, len(parts)):
            parts[-1] = Call("(", (last,))
    return Call(sign, tuple(parts), tuple((key, bracketed(value)) for key, value in node.keywords))


def _takes_in(node: Node, sign: str) -> bool:
    """Whether this operator, written after it, would be read as part of it."""
    if not (isinstance(node, Call) and node.function in _OPERATORS):
        return False
    return _BINDING[sign] > _hold(node.function, len(node.arguments)) or _takes_in(node.arguments[-1], sign)


def written(node: Node) -> str:
    """The text that `parse` reads as this tree, if that is parsed or `bracketed`."""
    if isinstance(node, Name):
        return node.text if _NAME.fullmatch(node.text) else f"Q({_in_quotes(node.text)})"
    if isinstance(node, Constant):
        if isinstance(node.value, str):
            return _in_quotes(node.value)
        return repr(node.value).removesuffix(".0").replace("inf", "1e999")
    parts = [*map(written, node.arguments), *(f"{key}={written(value)}" for key, value in node.keywords)]
    if node.function in _OPERATORS:
        return node.function.join(parts) if len(parts) == 2 else node.function + parts[0]
    return f"{node.function.strip('(')}({','.join(parts)})"


def _in_quotes(text: str) -> str:
    return f'"{text}"' if "'" in text and '"' not in text else "'" + text.replace("'", "''") + "'"
