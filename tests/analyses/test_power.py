from concurrent.futures import ThreadPoolExecutor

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
