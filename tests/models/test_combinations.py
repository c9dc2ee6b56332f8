"""Random combinations of data, transforms and models, against the plain reference in tests/plain/.

`python -m tests.validation.combinations` runs many more.
"""

import ast
from pathlib import Path

import pytest

import ucarepy
from tests.plain.combinations.draws import FEATURES
from tests.validation.combinations import run

COMBINATIONS = 130


def test_every_combination_agrees_with_the_reference(tmp_path):
    tally = run(range(COMBINATIONS), tmp_path)
    assert not tally.disagreements, "\n".join(tally.disagreements)
    assert not tally.too_many_unchecked, "\n".join(tally.unchecked)
    assert FEATURES - set(tally.features) == set()


def test_the_reference_imports_nothing_of_the_product():
    for path in (Path(__file__).parents[1] / "plain").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for module in (
                    [node.module] if isinstance(node, ast.ImportFrom) else [n.name for n in node.names]
                ):
                    assert not module.startswith(("ucarepy", "tests")) or module.startswith("tests.plain"), (
                        path
                    )


@pytest.mark.parametrize("terminal", [None, "D"])
def test_a_loss_in_a_terminal_state_changes_no_expected_count(terminal):
    # With φ at 0 the flag cannot change −2logL, but it could pass for a removal in the expected counts.
    alive = {"AAAA": 12, "AA00": 20, "A0A0": 9, "A000": 40, "0AAA": 14, "0A0A": 8, "0A00": 25, "00AA": 16}
    dead = {"AD00": 14, "AAD0": 8, "A0D0": 6, "0AD0": 12}

    def fitted(sign):
        histories = [*alive, *dead, *dead]
        freq = [*alive.values(), *dead.values(), *(sign * count for count in dead.values())]
        return ucarepy.fit(ucarepy.read(histories, freq=freq), phi="~1", p="~1", terminal=terminal)

    released, lost = fitted(1), fitted(-1)
    assert lost.models[0].m2logl == pytest.approx(released.models[0].m2logl)
    assert lost.models[0].deviance == pytest.approx(released.models[0].deviance)
    assert list(lost.expected()["expected"]) == pytest.approx(list(released.expected()["expected"]))
