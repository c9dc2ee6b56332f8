from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ucarepy
from tests.reference import expected
from tests.validation.scenarios import paper_cells
from ucarepy.simulation.generator import generate_with_survival


def test_any_executor_gives_the_same_result(run_json):
    serial = ucarepy.power("TH", replicates=6, only="cjs,heterogeneity")
    with ThreadPoolExecutor(3) as executor:
        assert (
            ucarepy.power("TH", replicates=6, only="cjs,heterogeneity", executor=executor).to_dict()
            == serial.to_dict()
        )
    parallel = run_json(
        "power", "--scenario", "TH", "--replicates", 6, "--only", "cjs,heterogeneity", "--jobs", 2
    )
    assert (parallel["rejections"], parallel["c_hat"]) == (serial.to_dict()["rejections"], serial.c_hat)


def test_a_quick_subset_of_the_papers_rates():
    expected("jeyam2018")
    results = {
        name: ucarepy.power(name, replicates=100, only="cjs,heterogeneity") for name in ("HC1", "TH", "TR")
    }
    cells = list(paper_cells(results))
    assert len(cells) == 63
    assert sum(agrees for *_, agrees in cells) >= 0.95 * len(cells)


def test_classes_added_to_a_study_keep_their_rates_though_a_fitted_p_is_1(run_json, file):
    # Nobody is missed on occasion 2.
    path = file("1111 9;\n1110 6;\n1100 12;\n1101 3;\n1000 20;\n0111 8;\n0110 9;\n0100 15;\n0101 2;")
    classes = [(0.5, 0.5), (0.5, 0.9)]
    command = run_json("power", "--like", path, "--class", "0.5,0.5", "--class", "0.5,0.9", "--replicates", 1)
    (design,) = ucarepy.power(like=path, changes={"classes": classes}, replicates=1).to_dict()["designs"]
    assert (design["p"], design["phi"]) == (tuple(command["designs"][0]["p"]), command["designs"][0]["phi"])
    many = ucarepy.simulate(ucarepy.Design(**design | {"cohorts": [20_000], "phi": 1})).to_frame()
    assert [many.freq[many.ch.str[t] == "1"].sum() / 20_000 for t in (1, 2, 3)] == pytest.approx(
        [0.7] * 3, abs=0.2
    )


def test_transients_bias_the_plain_survival_and_not_the_one_to_quote():
    design = ucarepy.Design(animals=1500, occasions=6, phi=0.8, p=0.6, transients=0.5)
    result = ucarepy.power(design, replicates=10, only="verdict")
    quoted, plain = result.survival
    assert [(row.estimate, row.applicable) for row in result.survival] == [("quoted", 10), ("plain", 10)]
    # At 95%, fewer than 7 of 10 are covered once in 1,000 runs.
    assert (abs(quoted.bias) < 4 * quoted.bias_se < 0.06, quoted.coverage >= 0.7) == (True, True)
    # The plain model mixes the 0.4 of new animals with the 0.8 of the others.
    assert (-0.4 < plain.bias < -0.1, plain.coverage) == (True, 0)
    assert result.to_dict()["survival"][1]["bias"] == plain.bias
    assert "Covered %" in result.render()
    assert ucarepy.power(design, replicates=1, only="cjs").survival == ()


def test_the_true_survival_is_that_of_the_animals_alive_before_the_last_interval():
    """In thousands, 20 start the first interval, 20 + 40 the second, and 30 + 5 the third."""
    design = ucarepy.Design(occasions=5, cohorts=[20_000, 40_000, 5000], phi=(1, 0.5, 0.9, 0.1))
    _, truth = generate_with_survival([design], np.random.default_rng(1))
    assert truth == pytest.approx((20 + 60 * 0.5 + 35 * 0.9) / 115, abs=0.002)


def test_the_true_survival_counts_new_animals_at_the_rate_of_their_second_interval():
    """In thousands, 50 start the first interval, 10 the second and 8 the third."""
    design = ucarepy.Design(occasions=5, cohorts=[50_000], phi_by_age=(0.2, 0.8, 0.5))
    _, truth = generate_with_survival([design], np.random.default_rng(1))
    assert truth == pytest.approx((60 * 0.8 + 8 * 0.5) / 68, abs=0.002)


def test_strong_memory_is_found_in_a_multistate_design(run_json):
    states = ("--moves", "0.7,0.3", "--moves", "0.3,0.7", "--occasions", 5, "--p", 0.9)
    found = run_json("power", *states, "--memory", 3, "--replicates", 2)
    rejections = {row["test"]: (row["applicable"], row["rate"]) for row in found["rejections"]}
    accuracy = {row["test"]: row["rate"] for row in found["accuracy"]}
    assert (found["truth"]["memory"], rejections["WBWA"], accuracy["memory"]) == (True, (2, 1), 1)
    assert len(found["truth"]) == 6


def test_the_report_names_the_states_of_the_study_it_is_like():
    study = ucarepy.read(["AAB", "ABB", "BA0", "B0B", "A00", "0AA"], freq=[20] * 6)
    report = ucarepy.power(like=study, replicates=1, only="multistate").render()
    assert ("2 states" in report, "To B" in report, "3G.SR" in report) == (True, True, True)


def test_single_state_tests_are_refused_for_a_multistate_design():
    with pytest.raises(ucarepy.InputError, match="for a single state"):
        ucarepy.power(ucarepy.Design(moves=[(0.5, 0.5)] * 2), only="cjs")
