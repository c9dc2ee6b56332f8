"""Whatever the package cites can be looked up under "Sources" in docs/methods.md."""

import calendar
import re

import pytest

from tests.studies import ROOT

NAME = r"[A-Z][a-zà-ÿ]+(?:[A-Z][a-z]+)?"
CITATION = re.compile(rf"\b({NAME})(?:(?:, {NAME})* and {NAME}| et al\.)? \(?((?:19|20)[0-9]{{2}})\b")
MONTHS = {*calendar.month_name, *calendar.month_abbr}
IN_FULL = re.compile(r"\([0-9]{4}\)\. .+[.?] \*[^*]+\* [0-9]+: (e[0-9]+|[0-9]+–[0-9]+)")


def prose(path):
    """On one line, so that a citation may be wrapped, in a comment too."""
    return re.sub(r"[\s#]+", " ", path.read_text(encoding="utf-8"))


def cited(text):
    """Each work as its first author and its year."""
    return {work for work in CITATION.findall(text) if work[0] not in MONTHS}


def entries():
    sources = (ROOT / "docs/methods.md").read_text(encoding="utf-8").split("\n## Sources\n")[1]
    return [" ".join(entry.split()) for entry in re.findall(r"(?m)^- (.*(?:\n  .*)*)", sources)]


def test_citations_are_recognised():
    text = "Péron et al. (2010), or kappa (Fleiss, Cohen and Everitt 1969), in Jun 2020 (Pradel 1993)"
    assert cited(text) == {("Péron", "2010"), ("Fleiss", "1969"), ("Pradel", "1993")}


def test_every_work_cited_has_an_entry():
    listed = {found.groups() for entry in entries() if (found := CITATION.match(entry))}
    missing = {path: cited(prose(path)) - listed for path in (ROOT / "ucarepy").rglob("*.py")}
    assert {path: works for path, works in missing.items() if works} == {}


def test_an_entry_is_in_full_or_says_how_the_work_is_known():
    assert [entry for entry in entries() if not (IN_FULL.search(entry) or "Known " in entry)] == []


@pytest.mark.parametrize("folder", ["cjs", "multistate", "catchability", "closed", "."])
def test_a_file_that_states_a_null_hypothesis_gives_its_source(folder):
    tests = [path for path in (ROOT / "ucarepy/diagnostics" / folder).glob("*.py") if "Null" in prose(path)]
    assert tests
    assert [path.name for path in tests if "Source:" not in prose(path)] == []
