"""What follows a failed check, and when a check stops drawing."""

import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from click.testing import CliRunner

import ucarepy
from tests.reference import reference
from tests.simulators import chicks
from tests.studies import animal_by_animal
from ucarepy.cli.main import main

PLAIN = ucarepy.Design(animals=900, occasions=6, phi=0.8)
STATES = replace(PLAIN, moves=((0.7, 0.3), (0.3, 0.7)), p_by_state=(0.7, 0.5))


def options_in(command):
    words = shlex.split(command)
    return {
        word[2:]: True if following.startswith("--") else following
        for word, following in zip(words, [*words[1:], "--"], strict=True)
        if word.startswith("--")
    }


def overall(result):
    return next(row for row in result.tests if row.test == "gof.overall")


def test_a_trap_effect_that_differs_by_group_replaces_the_shared_one():
    histories = ucarepy.simulate([replace(PLAIN, trap=1.3), replace(PLAIN, trap=-1.3)])
    result = ucarepy.fit(histories, phi="~1", p="~group", trap="additive", resamples=39)
    options = options_in(result.next_command)
    assert options.pop("p") in (
        "~group+group:caught",
        "~group+group:caught+group:pmin(gap,4)",
    )  # Either form.
    assert options == {"phi": "~1", "gof": True, "resamples": "39"}


def test_transients_that_differ_by_cohort_get_a_formula():
    cohorts = [replace(PLAIN, cohorts=[0] * t + [250], transients=0.8 * (t % 2), p=0.6) for t in range(5)]
    histories = ucarepy.simulate(cohorts).pool_groups()
    result = ucarepy.fit(histories, transients=True, resamples=39)
    assert options_in(result.next_command)["tau"] == "~cohort"


def test_a_column_that_explains_the_misfit_is_preferred_to_a_hidden_effect():
    frame = animal_by_animal(ucarepy.simulate([replace(PLAIN, p=0.2), replace(PLAIN, p=0.8)]))
    result = ucarepy.fit(
        frame.rename(columns={"group": "site"}).replace({"site": {"1": "a", "2": "b"}}),
        phi="~1",
        resamples=39,
    )
    assert options_in(result.next_command).keys() == {"phi", "p", "gof", "resamples"}
    assert options_in(result.next_command)["p"] == "~site"


@pytest.mark.long
def test_the_command_keeps_every_option_runs_and_gains_what_was_said(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ucarepy.write(ucarepy.simulate([replace(STATES, memory=2)] * 2), "my study.inp")
    (tmp_path / "rain.csv").write_text("rain\n3\n1\n4\n1\n5\n9\n")
    given = "--phi ~rain+Age --p ~stratum --covariates rain.csv --initial-ages 0,2 --intervals 1,2,1,1,2"
    words = ["fit", "my study.inp", *given.split(), "--resamples", "39", "--seed", "4", "--c-hat", "1.2"]
    first = json.loads(CliRunner().invoke(main, [*words, "--format", "json"]).stdout)
    options = options_in(first["next_command"])
    assert (
        options.items()
        >= {"covariates": "rain.csv", "initial-ages": "0,2", "memory": True, "seed": "4"}.items()
    )
    assert "c-hat" not in options
    second = json.loads(
        CliRunner().invoke(main, [*shlex.split(first["next_command"])[1:], "--format", "json"]).stdout
    )
    assert second["data"] == first["data"]
    gain = first["models"][0]["aicc"] - second["models"][0]["aicc"]
    assert f"AICc is {gain:,.1f} lower" in first["gof"]["summary"]


def test_a_trap_effect_added_to_rates_by_time_leaves_survival_estimable():
    histories = ucarepy.simulate(replace(PLAIN, animals=3000, occasions=7, trap=1.5))
    options = options_in(ucarepy.fit(histories, phi="~time", p="~time", resamples=39).next_command)
    model = ucarepy.fit(histories, phi=options["phi"], p=options["p"]).models[0]
    assert options["p"] == "~time+caught"
    assert [row.note for row in model.estimates if row.parameter == "phi"][:-1] == [None] * 5


def test_animals_in_pairs_end_with_a_c_hat_and_no_command():
    result = ucarepy.fit(
        ucarepy.simulate(replace(PLAIN, animals=2400, occasions=8, pairs=True)), phi="~1", gof=True
    )
    found = result.to_dict()
    assert found["next_command"] is None
    assert found["gof"]["remainder"]["size"] == "moderate"
    assert found["gof"]["remainder"]["c_hat"] == pytest.approx(2, abs=0.5)
    assert "--c-hat" in found["gof"]["summary"]


def test_a_history_that_the_model_would_never_give_is_named_and_gets_no_remedy():
    frame = ucarepy.simulate(replace(PLAIN, animals=200, occasions=9, p=0.97)).to_frame()
    histories = ucarepy.read([*frame.ch, "100000001"], freq=[*frame.freq, 2])
    found = ucarepy.fit(histories, phi="~1", gof=True).to_dict()
    assert found["next_command"] is None
    assert "would hardly ever give 100000001" in found["gof"]["summary"]
    shift = found["survival"][0]["estimate"] - ucarepy.fit(frame, phi="~1").survival[0].estimate
    assert found["gof"]["remainder"]["largest_shift"] >= abs(shift) - 1e-3


def test_a_remedy_for_many_animals_is_kept_beside_a_mistyped_history():
    frame = ucarepy.simulate(replace(PLAIN, animals=600, occasions=9, p=0.9, transients=0.4)).to_frame()
    histories = ucarepy.read([*frame.ch, "100000001"], freq=[*frame.freq, 1])
    options = options_in(ucarepy.fit(histories, phi="~1", resamples=39).next_command)
    assert "transients" in options or "new" in options["phi"]


def test_a_model_that_passes_has_neither_a_command_nor_a_remainder():
    found = ucarepy.fit(ucarepy.simulate(PLAIN), phi="~1", gof=True).to_dict()
    assert (found["next_command"], found["gof"]["remainder"]) == (None, None)


def test_the_draws_stop_once_twenty_are_as_extreme():
    histories = ucarepy.simulate(PLAIN)
    row = overall(ucarepy.fit(histories, phi="~1", gof=True))
    assert 59 <= row.n < 499
    assert row.p_value * (row.n + 1) >= 21 - 1e-9
    assert overall(ucarepy.fit(histories, phi="~1", resamples=row.n)) == row


def test_they_stop_at_99_if_none_is_unless_more_are_asked_for():
    histories = ucarepy.simulate(replace(PLAIN, transients=0.6))
    rows = [overall(ucarepy.fit(histories, phi="~1", gof=True, resamples=n)) for n in (None, 119)]
    assert [(row.n, row.p_value) for row in rows] == [(99, 1 / 100), (119, 1 / 120)]


def test_where_they_stop_does_not_depend_on_the_workers():
    histories = ucarepy.simulate(replace(PLAIN, sigma=0.5))
    with ThreadPoolExecutor(3) as executor:
        shared = ucarepy.fit(histories, phi="~1", gof=True, executor=executor)
    assert shared.to_dict() == ucarepy.fit(histories, phi="~1", gof=True).to_dict()


@pytest.mark.long
def test_the_dippers_have_at_most_a_small_remainder():
    found = ucarepy.fit(reference("data/dipper.inp"), phi="~group*time", p="~group*time", gof=True).to_dict()
    assert found["next_command"] is None
    assert (found["gof"]["remainder"] or {"size": "small"})["size"] == "small"


@pytest.mark.long
def test_a_failed_check_declares_the_states_of_marking():
    assert "--marking-only C" in ucarepy.fit(chicks(600), phi="~1", resamples=39).next_command
