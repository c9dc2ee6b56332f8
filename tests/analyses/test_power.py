from concurrent.futures import ThreadPoolExecutor

import pytest

import ucarepy
from tests.reference import expected
from tests.validation.scenarios import paper_cells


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
