import csv
import io
import json
import re
import shutil
import subprocess
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.text import Text

import ucarepy
from tests.studies import FIXTURES, study
from ucarepy.analyses.expectations import Expectations

NAMES = ["=1+1", "<b>", "50%_&", "a|b", "[/b]", "$x^$", "\\input{é}", "猫\x1b[2J"]


@cache
def named():
    frame = ucarepy.simulate([ucarepy.Design(animals=60, occasions=6)] * len(NAMES)).to_frame()
    return ucarepy.read(frame.assign(group=[NAMES[int(group) - 1] for group in frame.group]))


@cache
def results():
    return {
        "gof": ucarepy.gof(named()),
        "multistate": ucarepy.gof(FIXTURES / "sites.inp"),
        "untestable": ucarepy.gof(study({"10": 1})),
        "inspect": ucarepy.inspect(named()),
        "fit": ucarepy.fit(named(), phi="~group", heterogeneity="normal"),
        "fit by time": ucarepy.fit(named(), phi="~group+time"),
        "closed": ucarepy.closed(named()),
        "emigration": ucarepy.emigration(
            FIXTURES / "captures.csv", plots=FIXTURES / "plots.geojson", resamples=20
        ),
        "power": ucarepy.power("TR", replicates=2),
    }


KINDS = ["gof", "multistate", "untestable", "inspect", "fit", "fit by time", "closed", "emigration", "power"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("kind", KINDS)
def test_every_result_has_every_format(kind):
    result = results()[kind]
    assert json.loads(result.render("json"))["schema"] == 1
    table, frame = list(csv.reader(io.StringIO(result.render("csv")))), result.to_frame()
    assert (table[0], len(table) - 1) == (list(frame.columns), len(frame))
    assert max(map(len, result.render(details=True).splitlines())) <= 80
    page = Page(result.render("html"))
    assert "img" in page.tags
    assert all(link.startswith("data:") for link in page.links)
    assert not {"b", "script"} & set(page.tags)
    for text in ("".join(page.texts), result.render("markdown"), result.render("latex")):
        assert f"ucarepy {ucarepy.__version__}" in text
        assert "Methods" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("kind", ["gof", "multistate", "inspect", "fit", "closed", "power"])
def test_latex_compiles(kind, tmp_path):
    results()[kind].save(tmp_path / "report.tex", details=True)
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "report.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_names_stay_text():
    result, printable = results()["gof"], NAMES[:-1]
    assert {row["group"] for row in csv.DictReader(io.StringIO(result.render("csv")))} == {
        "",
        "'=1+1",
        *NAMES[1:],
    }
    terminal, texts = result.render(), Page(result.render("html")).texts
    assert all(name in terminal and name in texts for name in printable)
    assert "\x1b" not in terminal
    markdown, latex = result.render("markdown"), result.render("latex")
    assert all(text in markdown for text in ("&lt;b&gt;", r"50%\_&amp;", r"a\|b", r"\[/b\]", r"\$x\^\$"))
    assert all(
        text in latex
        for text in (r"50\%\_\&", r"\textless{}b", r"a\textbar{}b", "{[}/b{]}", r"\textbackslash{}input\{é\}")
    )
    labels = [text for text in results()["fit"].plot().findobj(Text) if "phi(" in text.get_text()]
    assert all(
        any(text.get_text().startswith(name) and not text.get_parse_math() for text in labels)
        for name in printable
    )


def test_the_html_leads_with_the_answer_and_folds_the_detail():
    result = ucarepy.gof(FIXTURES / "histories.inp", seed=7)
    html = result.render("html")
    places = [
        html.index(text)
        for text in ("<h2>Answer", "<table", "<figure", "<h2>Fit of the", "<details>", "<h2>Methods")
    ]
    assert places == sorted(places)
    assert re.search("SHA-256 [0-9a-f]{64}", html)
    assert "seed 7" in html
    assert f"χ² = {result.test('total').statistic:.2f}" in html
    assert "<html" not in result._repr_html_()


def test_what_the_figures_expect_by_hand():
    histories = study({"111": 30, "110": 10, "101": 10, "100": 50, "011": 20, "010": 40})
    observed, expected = Expectations(histories).capture_frequencies()
    assert (observed.tolist(), expected) == ([90, 40, 30], pytest.approx([50 + 30, 20 + 10 + 30, 20]))
    assert Expectations(histories).m_array_residuals() == pytest.approx(
        np.array([[0, 0], [np.nan, 0]]), abs=1e-6, nan_ok=True
    )


def test_the_default_report_is_short_with_its_caveats_beside_their_numbers(run, file):
    path = file(run("simulate", "--animals", "150", "--occasions", "35", "--sigma", "1").stdout)
    brief, full = run("gof", path), run("gof", path, "--details")
    # The table of causes, with its key, takes ten lines.
    assert (len(brief.stdout.splitlines()) <= 45 + 10, brief.stderr) == (True, "")
    assert "are sparse" in brief.stdout.split("Heterogeneity in capture")[0]
    overdispersion = " ".join(full.stdout.split("Overdispersion")[1].split("More on")[0].split())
    assert re.fullmatch(
        r".*omnibus [0-9.]+\. Fletcher's ĉ is unreliable: .* such as [01]{35}, .*", overdispersion
    )
    assert "Pearson" not in full.stdout
    assert ("total.corrected" in brief.stdout, "total.corrected" in full.stdout) == (False, True)
    assert any("are sparse" in warning for warning in ucarepy.gof(path).to_dict()["warnings"])
    fitted = run("fit", path, "--phi", "~1")
    assert re.search(r"AICc\n.*\nFletcher's ĉ is unreliable", fitted.stdout)  # With no column of ĉ.
    assert "Fletcher" not in fitted.stderr


def test_a_closed_report_gives_each_caveat_once_and_beside_its_number(run, file):
    design = ["--closed", "--animals", "300", "--occasions", "4", "--p", "0.1,0.5,0.5,0.1"]
    path = file(run("simulate", *design).stdout)
    shown = run("closed", path)
    assert "N is unreliable" in shown.stdout.split("Abundance")[1].split("Conclusion")[0]
    assert "Otis's test" in " ".join(shown.stdout.split("Conclusion")[1].split())
    assert "N " not in shown.stderr
    assert sum(warning.startswith("N ") for warning in ucarepy.closed(path).warnings) == 2


def test_the_help_of_gof_leads_with_the_common_options_and_gives_each_one_line(run):
    lines = run("gof", "--help", env={"COLUMNS": "80"}).stdout.split("Common options:\n")[1].splitlines()
    assert all(line.startswith("  -") for line in lines if line.startswith(" "))
    assert lines[0].split()[0] == "--exact"


def test_the_methods_state_the_rule_the_probabilities_the_model_and_the_c_hat():
    result = ucarepy.gof(FIXTURES / "histories.inp", alpha=0.01)
    methods = result.render("markdown").split("## Methods")[1]
    assert "prior odds of 0.04 for an ordinary cause" in methods
    assert "The posterior probabilities were: heterogeneity &gt;0.99, trap response" in methods
    assert "was a CJS model with rates by group, random effects of time and two classes" in methods
    assert methods.count("ĉ") == methods.count("so ĉ was 1.") == 1
    assert f"Survival was {result.survival[0].estimate:.3f} per interval" in methods
    assert all(work in methods for work in ("Gimenez and Lebreton (2005)", "Kass and Raftery (1995)"))


def test_the_verdict_says_which_significant_tests_its_causes_account_for():
    uneven, happy = (ucarepy.gof(ucarepy.simulate(name)).verdict.summary for name in ("HC1", "TH"))
    assert re.search(r"Heterogeneity can account for 3\.SR, .*2\.CT", uneven)
    assert re.search(r"Trap response can account for .*carothers", happy)
    assert "account for 2.CT" not in happy  # There it is the cause's own test.


def test_the_methods_own_up_to_sparse_tables():
    result = ucarepy.gof(ucarepy.simulate(ucarepy.Design(animals=40, occasions=4, p=0.5)))
    assert "Many tables were sparse" in result.render("markdown").split("## Methods")[1]
