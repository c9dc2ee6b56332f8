"""Random combinations of data, transforms and models, against the plain reference in tests/plain/.

`python -m tests.validation.combinations` runs many more.
"""

import ast
from math import log
from pathlib import Path

import pytest

import ucarepy
from tests.plain import popan, recovery
from tests.plain.combinations.draws import FEATURES
from tests.plain.rates import Model
from tests.plain.study import Animal, Occasion, Study
from tests.validation.combinations import run

COMBINATIONS = 90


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


def test_the_plain_popan_by_hand():
    """Half enter late; p is 1/2, and φ is 1/2 over each of two units of time. Of 8 animals 3 are caught."""
    occasions = (Occasion("1", 1), Occasion("2", 3))
    fates = [("11", False), ("10", True), ("01", False)]
    study = Study(occasions, tuple(Animal(tuple(history), occasions[0], lost) for history, lost in fates))
    group = popan.Group(study, Model({name: {"Intercept": 0.0} for name in ("phi", "p", "pent")}), "1")
    twice, lost, late, never = 1 / 32, 1 / 4, 1 / 32 + 1 / 4, 1 / 4 * 7 / 8 + 1 / 4
    assert group.m2logl(8) == pytest.approx(-2 * log(twice * lost * late * never**5 * 8 * 7 * 6 / 2))
    numbers = popan.together([group.numbers(8)])
    assert [*numbers["N"], *numbers["lambda"]] == pytest.approx([4, 3 / 4 + 4, 19 / 16])
    assert numbers["N_super_gross"] == pytest.approx([4 + 4 * log(4) / (3 / 4)])


@pytest.mark.parametrize(
    ("rates", "history", "found_dead", "chance"),
    [
        ("phi r", "10", 1, 1 / 2 * 3 / 4 * 1 / 2),
        ("phi r", "10", None, 1 - 1 / 4 - 3 / 16),
        ("phi f", "10", 1, 1 / 2 * 1 / 2),
        ("phi f", "10", None, 1 - 1 / 2 - 1 / 4),
        ("phi r p fidelity", "11", None, 1 / 8 * (1 - 3 / 8)),
        ("phi r p fidelity", "10", 1, 1 / 2 * (1 / 2 + 1 / 4) * 3 / 8),
    ],
)
def test_the_plain_recoveries_by_hand(rates, history, found_dead, chance):
    """Every rate is 1/2, and the last interval is two units long."""
    occasions = (Occasion("1", 1), Occasion("2", 2))
    animal = Animal(tuple(history), occasions[0], found_dead=found_dead)
    model = Model({name: {"Intercept": 0.0} for name in rates.split()})
    study = Study(occasions, (animal,), watched_until=4)
    assert recovery.probability(study, model, animal) == pytest.approx(chance)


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
