"""A formula is a tree, and the text printed for it reads back as that tree."""

import pickle
import random

import pytest

from ucarepy.models.core.formulas.parsed import NO_INTERCEPT, ONE, Parsed, filled, joined
from ucarepy.models.core.formulas.syntax import Call, Constant, Name
from ucarepy.models.core.request import parsed

A, B, C = map(Name, "abc")
SIGNS = ["|", "&", "==", "<", ">=", "+", "-", "*", "/", "%in%", "%%", "%/%", ":", "^"]


def random_tree(rng, depth):
    """With no brackets, and no negative number."""
    if depth == 0 or rng.random() < 0.2:
        text = "".join(rng.choices("a1.é\\`'\" #~$\n(", k=rng.randrange(5)))
        number = rng.choice([0, 1, 0.1 + 0.2, 1e-7, 1e22, float("inf")])
        return rng.choice([Name(text), Constant(text), Constant(number)])
    left, right = random_tree(rng, depth - 1), random_tree(rng, depth - 1)
    others = [Call(rng.choice("-+!"), (left,)), Call("cut", (left,), (("breaks", right),))]
    return Call(rng.choice(SIGNS), (left, right)) if rng.random() < 0.6 else rng.choice(others)


def without_brackets(node):
    if not isinstance(node, Call):
        return node
    arguments = tuple(map(without_brackets, node.arguments))
    keywords = tuple((key, without_brackets(value)) for key, value in node.keywords)
    return arguments[0] if node.function == "(" else Call(node.function, arguments, keywords)


def test_any_tree_is_read_back_from_its_text():
    rng = random.Random(0)
    for _ in range(1000):
        tree = random_tree(rng, 4)
        formula = Parsed.of(tree)
        assert parsed(formula.text) == formula
        assert without_brackets(formula.tree) == tree


@pytest.mark.parametrize(
    ("terms", "text"),
    [
        ([], "~1"),
        ([NO_INTERCEPT, joined(":", A, B, C)], "~-1+a:b:c"),
        ([joined(":", joined("+", A, B), C)], "~(a+b):c"),
        ([A, joined("|", ONE, joined(":", B, C))], "~a+(1|b:c)"),
        ([filled("(1|time)", time=A)], "~(1|a)"),
        ([filled("I(a*b>=n)", a=B, b=joined("-", A, C), n=-2)], "~I(b*(a-c)>=-2)"),
        ([Name("body mass"), Name("it's"), Name("M\\F")], """~Q('body mass')+Q("it's")+Q('M\\F')"""),
        ([Name("""a'b"c""")], """~Q('a''b"c')"""),
    ],
)
def test_the_text_is_compact(terms, text):
    assert Parsed.of(*terms).text == text
    assert parsed(text) == Parsed.of(*terms)


def test_the_typed_text_is_kept_but_is_no_part_of_the_value():
    formula = pickle.loads(pickle.dumps(parsed(" a * b + c")))
    assert formula.text == " a * b + c"
    assert formula.terms == [joined("*", A, B), C]
    assert formula in {parsed("~a*b+c")}
