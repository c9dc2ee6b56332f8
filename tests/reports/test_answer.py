"""A screening opens with survival and the table of causes."""

from dataclasses import replace
from functools import cache
from html import unescape

import pytest

import ucarepy

NAME = "<b>&_"


@cache
def result():
    """Only the group with the awkward name has transients, so it gets a row in the table of causes."""
    plain = ucarepy.Design(animals=1000, occasions=6, phi=0.8)
    frame = ucarepy.simulate([plain, replace(plain, transients=0.6)]).to_frame()
    return ucarepy.gof(frame.assign(group=frame.group.astype(str).map({"1": "a", "2": NAME})), alpha=0.002)


@cache
def report(kind):
    return result().render(kind)


@pytest.mark.parametrize(
    ("kind", "escaped"),
    [
        ("table", NAME),
        ("markdown", r"&lt;b&gt;&amp;\_"),
        ("latex", r"\textless{}b\textgreater{}\&\_"),
        ("html", "&lt;b&gt;&amp;_"),
    ],
)
def test_the_answer_comes_before_the_tests_with_names_as_text(kind, escaped):
    text = report(kind)
    parts = [
        "Answer",
        "Survival is 0.",
        "Plain model",
        "Moves survival",
        f"in group {escaped}",
        "ucarepy fit",
    ]
    places = [text.index(part) for part in (*parts, "Fit of the Cormack")]
    assert places == sorted(places)
    assert escaped in text[places[2] : places[3]]
    assert kind not in ("html", "latex") or NAME not in text


def test_the_html_has_a_figure_of_survival_under_each_model_first():
    first = report("html").split("<figure")[1].split("</figure>")[0]
    assert "Survival under each model" in unescape(first)
    assert 'src="data:image/' in first


def test_no_cause_is_not_seen_without_its_size_and_what_it_could_do():
    rows = [line for line in report("table").splitlines() if "not seen" in line]
    assert len(rows) == 4
    assert all("at most 0." in row and (" to " in row or "σ below" in row) for row in rows)


def test_a_reader_meets_one_c_hat_and_the_others_wait_in_the_details():
    assert (report("table").count("ĉ"), "Fletcher" in report("table")) == (1, False)
    assert "Fletcher" in result().render(details=True)
    assert result().to_dict()["c_hat"]["fletcher"] > 0
