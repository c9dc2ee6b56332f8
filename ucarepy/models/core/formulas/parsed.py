"""A formula as a value, and the ways to build one from others. Nothing here edits text."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, reduce

from ucarepy.models.core.formulas.syntax import (
    Call,
    Constant,
    Name,
    Node,
    bracketed,
    names_in,
    parse,
    written,
)

ONE = Constant(1.0)
NO_INTERCEPT = Call("-", (ONE,))
_template = cache(parse)


@dataclass(frozen=True)
class Parsed:
    """Two formulas are equal if their trees are. Build one with `of`, which adds the brackets it needs."""

    tree: Node
    typed: str | None = field(default=None, compare=False)
    """As the user gave it."""

    @classmethod
    def of(cls, *terms: Node) -> "Parsed":
        """Their sum; with none, ~1."""
        return cls(bracketed(joined("+", *terms)) if terms else ONE)

    @property
    def text(self) -> str:
        """Only for people and commands."""
        return self.typed or "~" + written(self.tree)

    @property
    def terms(self) -> list[Node]:
        """Those that `of` would add up to this. So a*b is one term."""
        rest, terms = self.tree, []
        while isinstance(rest, Call) and rest.function == "+" and len(rest.arguments) == 2:
            rest, last = rest.arguments
            terms.append(last)
        return [] if self.tree == ONE else [rest, *reversed(terms)]

    def uses(self, built_in: str) -> bool:
        """Whether it names this built-in variable, plainly or as design.name."""
        return not {built_in, f"design.{built_in}"}.isdisjoint(names_in(self.tree))


def joined(sign: str, *nodes: Node) -> Node:
    """`joined(":", a, b, c)` is a:b:c."""
    return reduce(lambda left, right: Call(sign, (left, right)), nodes)


def filled(template: str, /, **parts: Node | float) -> Node:
    """A constant piece of a formula, such as "pmin(age,oldest)", with nodes or numbers for its names."""
    nodes = {Name(name): part if isinstance(part, Node) else Constant(part) for name, part in parts.items()}
    return substituted(_template(template), nodes)


def substituted(node: Node, new: Mapping[Name, Node], within: tuple[str, ...] | None = None) -> Node:
    """With other nodes for some names: anywhere, or only `within` these operators."""
    if isinstance(node, Name):
        return new.get(node, node)
    if isinstance(node, Constant) or (within is not None and node.function not in within):
        return node
    arguments = tuple(substituted(each, new, within) for each in node.arguments)
    keywords = tuple((key, substituted(each, new, within)) for key, each in node.keywords)
    return Call(node.function, arguments, keywords)
