"""The manual's examples run, and the README shows what the program prints."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

import ucarepy
from tests.studies import FIXTURES, ROOT
from tests.verdict_page import constants_table, priors_table
from ucarepy.cli.main import COMMANDS, main

PAGES = [ROOT / "README.md", FIXTURES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    return [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("ucarepy ")
    ]


def name(page):
    return str(page.relative_to(ROOT))


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=name)
def test_commands_run(page, clone):
    script = "\n".join([f'ucarepy() {{ "{sys.executable}" -m ucarepy "$@"; }}', *commands(page)])
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        capture_output=True,
        env=os.environ | {"PYTHONPATH": str(ROOT), "COLUMNS": "80"},
    )
    assert done.returncode == 0, done.stderr
    assert [text for text in blocks(page, "console") if text not in done.stdout.decode()] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run(page, clone, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("public", [n for n in ucarepy.__all__ if inspect.isfunction(getattr(ucarepy, n))])
def test_each_function_has_an_example_that_runs(public, clone):
    docstring = getattr(ucarepy, public).__doc__
    example = doctest.DocTestParser().get_doctest(docstring, {"ucarepy": ucarepy}, public, None, 0)
    assert any(f"ucarepy.{public}(" in line.source for line in example.examples)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.parametrize("public", [n for n in ucarepy.__all__ if inspect.isfunction(getattr(ucarepy, n))])
def test_each_function_gives_its_parameters(public):
    function = getattr(ucarepy, public)
    listed = inspect.getdoc(function).split("----------\n")[1].split(">>>")[0]
    names = [name for line in re.findall(r"(?m)^\w.*", listed) for name in line.split(", ")]
    assert sorted(names) == sorted(inspect.signature(function).parameters)


def in_r(code):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    env = os.environ | {"PATH": path, "LC_ALL": "C.UTF-8", "PYTHONPATH": str(ROOT)}
    return subprocess.run(["Rscript", "-e", code], capture_output=True, encoding="utf-8", env=env)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_r_example_runs(clone):
    Path("example.R").write_text(blocks(ROOT / "docs/r.md", "r")[0], encoding="utf-8")
    done = in_r('source("example.R")')
    assert (done.returncode, "3.SR" in done.stdout, "## Answer" in done.stdout) == (0, True, True), (
        done.stderr
    )


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_document_knits(clone):
    if in_r("library(knitr); library(jsonlite)").returncode:
        pytest.skip("knitr or jsonlite is not installed")
    page = (ROOT / "docs/r.md").read_text(encoding="utf-8")
    Path("ucarepy.R").write_text(blocks(ROOT / "docs/r.md", "r")[0].split("\n\n")[0], encoding="utf-8")
    Path("paper.qmd").write_text(page.split("````")[1].removeprefix("markdown\n"), encoding="utf-8")
    done = in_r('knitr::knit("paper.qmd", "paper.md")')
    assert done.returncode == 0, done.stderr
    paper = Path("paper.md").read_text(encoding="utf-8")
    text = r"We marked 1400 animals, and used ĉ = 1(\.\d+)?\.\nSurvival was 0\.\d+\."
    assert re.search(text + r".*\n## Answer", paper, re.DOTALL)
    assert Path("gof.png").exists()


def test_the_readme_shows_real_output(run, clone):
    assert run("gof", "fixtures/histories.inp", env={"COLUMNS": "80"}).stdout in blocks(
        ROOT / "README.md", "text"
    )


def test_the_page_of_the_verdict_has_the_priors_of_the_code():
    page = (ROOT / "docs/verdict.md").read_text(encoding="utf-8")
    assert priors_table() in page
    assert constants_table() in page


def test_every_option_is_in_the_manual():
    manual = set(re.findall(r"--[a-z-]+", " ".join(page.read_text(encoding="utf-8") for page in PAGES)))
    parameters = [p for command in COMMANDS for p in main.get_command(click.Context(main), command).params]
    assert {flag for parameter in parameters for flag in parameter.opts if flag.startswith("--")} <= manual


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub("````.*?````", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", prose):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"))
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
        ], target
