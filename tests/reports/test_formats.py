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
from ucarepy.data.histories import records_of
from ucarepy.models.cjs.expectations import Expectations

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


def test_the_html_leads_with_the_verdict_and_folds_the_detail():
    result = ucarepy.gof(FIXTURES / "histories.inp", seed=7)
    html = result.render("html")
    places = [html.index(text) for text in ("<h2>Verdict", "<figure", "<table", "<details>", "<h2>Methods")]
    assert places == sorted(places)
    assert re.search("SHA-256 [0-9a-f]{64}", html)
    assert "seed 7" in html
    assert f"χ² = {result.test('total').statistic:.2f}" in html
    assert "<html" not in result._repr_html_()


def test_what_the_figures_expect_by_hand():
    records = records_of(study({"111": 30, "110": 10, "101": 10, "100": 50, "011": 20, "010": 40}))
    observed, expected = Expectations(records).capture_frequencies()
    assert (observed.tolist(), expected) == ([90, 40, 30], pytest.approx([50 + 30, 20 + 10 + 30, 20]))
    assert Expectations(records).m_array_residuals() == pytest.approx(
        np.array([[0, 0], [np.nan, 0]]), abs=1e-6, nan_ok=True
    )


def test_the_default_report_is_short_with_its_caveats_beside_their_numbers(run, file):
    path = file(run("simulate", "--animals", "150", "--occasions", "35", "--sigma", "1").stdout)
    brief, full = run("gof", path), run("gof", path, "--details")
    assert (len(brief.stdout.splitlines()) <= 45, brief.stderr) == (True, "")
    assert "are sparse" in brief.stdout.split("Heterogeneity in capture")[0]
    assert "so is not shown" in brief.stdout
    assert "Pearson" not in full.stdout
    assert ("total.corrected" in brief.stdout, "total.corrected" in full.stdout) == (False, True)
    assert any("are sparse" in warning for warning in ucarepy.gof(path).to_dict()["warnings"])
    assert "A dash means" in run("fit", path, "--phi", "~1").stdout


def test_the_methods_state_the_cause_the_model_and_the_c_hat_to_use():
    result = ucarepy.gof(FIXTURES / "histories.inp")
    methods = result.render("markdown").split("## Methods")[1]
    assert "showed heterogeneity, so we started from the time-dependent CJS model with a random" in methods
    assert methods.count("ĉ = ") == methods.count(f"ĉ = {result.verdict.c_hat:.2f}") == 1
    assert "Gimenez and Lebreton (2005)" in methods
