"""What must change nothing: the unit of time, the order of the rows and the names of the columns."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

import ucarepy
from tests.families import CASES, each_case, numbers_in

LIMITS = ("estimate", "lower", "upper")


def everything(result):
    model = result.models[0]
    quoted = [*getattr(result, "survival", ()), *getattr(result, "abundance", ())]
    return np.concatenate(
        [[model.m2logl, model.npar], numbers_in(model.estimates).ravel(), numbers_in(quoted, LIMITS).ravel()]
    )


def verdict_of(histories, unit=1.0):
    result = ucarepy.gof(histories)
    findings = [result.verdict.heterogeneity, result.verdict.trap_response, result.verdict.transience]
    return findings, pytest.approx(numbers_in(result.survival, LIMITS) ** unit, abs=1e-3, nan_ok=True)


def shuffled(case):
    return case.table.sample(frac=1, random_state=0).sort_values("group", kind="stable")


@each_case(lambda case: case.intervals)
@pytest.mark.parametrize("unit", [365, 1 / 12])
def test_the_unit_of_time_changes_only_the_unit(case, unit):
    """A rate's own interval is symmetric in its logit per unit of time, as in MARK, so that does change."""
    plain, other = case.run(), case.run(unit=unit)
    before, after = plain.models[0], other.models[0]
    assert (after.m2logl, after.npar, after.converged) == (pytest.approx(before.m2logl), before.npar, True)
    assert [row.note for row in after.estimates] == [row.note for row in before.estimates]
    power = np.array([unit if row.unit else 1 for row in after.estimates])
    value, error = numbers_in(after.estimates, ("estimate", "se")).T
    converted = np.column_stack([value**power, error * power * value ** (power - 1)])
    assert converted == pytest.approx(numbers_in(before.estimates, ("estimate", "se")), rel=2e-3)
    for rows in ("survival", "apparent_survival") if case.command is ucarepy.fit else ():
        assert numbers_in(getattr(other, rows), LIMITS) ** unit == pytest.approx(
            numbers_in(getattr(plain, rows), LIMITS), abs=1e-4
        )


@each_case()
def test_the_order_of_the_rows_changes_nothing(case):
    assert everything(case.run(shuffled(case))) == pytest.approx(everything(case.run()), nan_ok=True)


@each_case()
@pytest.mark.parametrize("name", ["größe", "p"])
def test_the_name_of_a_column_changes_only_the_labels(case, name):
    assert everything(case.run(kind=name)) == pytest.approx(everything(case.run()), nan_ok=True)


@each_case(lambda case: case.command is ucarepy.fit and "trap" not in case.model and "f" not in case.model)
@pytest.mark.long
def test_a_verdict_does_not_depend_on_the_order_of_the_rows_or_on_names(case):
    findings, survival = verdict_of(case.read(shuffled(case), kind="größe"))
    expected = verdict_of(case.read())
    assert (findings, survival.expected) == expected


@pytest.mark.parametrize(("name", "unit"), [("cjs", 1 / 12), ("cjs", 0.001), ("seber", 1 / 12)])
def test_a_verdict_does_not_depend_on_the_unit_of_time(name, unit):
    findings, survival = verdict_of(CASES[name].read(unit=unit), unit=unit)
    assert (findings, survival.expected) == verdict_of(CASES[name].read())


@pytest.mark.parametrize("heading", ["M\\F", "male or\nfemale"])
def test_a_verdict_does_not_depend_on_the_characters_in_a_heading(heading):
    designs = [ucarepy.Design(animals=600, occasions=7, phi=0.75, p=p) for p in (0.2, 0.8)]
    table = ucarepy.simulate(designs).to_frame()
    findings, survival = verdict_of(ucarepy.read(table.rename(columns={"group": heading})))
    assert (findings, survival.expected) == verdict_of(ucarepy.read(table.rename(columns={"group": "sex"})))


@pytest.mark.parametrize("odd", ["a\\b", "it's", """a`b'c"d""", "# ~$x", "time+group"])
@pytest.mark.long
def test_the_advice_can_be_run_whatever_a_heading_or_a_level_holds(odd, tmp_path, run_json):
    """The trap response is in one level only, so the advice gives each level of the column its own."""
    designs = [ucarepy.Design(animals=1500, occasions=7, phi=0.8, p=0.4, trap=trap) for trap in (0, 2)]
    table, fits = ucarepy.simulate(designs).to_frame(), []
    is_happy = table.pop("group") == ucarepy.simulate(designs).groups[1]
    for heading, level in (("kind", "b"), (f"k{odd}", f"b{odd}")):
        table.assign(**{heading: np.where(is_happy, level, "a")}).to_csv(tmp_path / "study.csv", index=False)
        command = run_json("gof", tmp_path / "study.csv", "--only", "verdict")["verdict"]["command"]
        fits.append(run_json(*shlex.split(command)[1:])["models"][0])
    plain, other = fits
    assert "kind:caught" in plain["model"]
    assert (other["m2logl"], other["npar"]) == (pytest.approx(plain["m2logl"]), plain["npar"])


def test_the_advice_can_be_run_whatever_a_young_group_is_called(tmp_path, run_json):
    """The advice names that group in a formula: in quotes or, if no shell could take that, by its number."""
    adults, fits = ucarepy.Design(animals=1000, occasions=6, phi=0.8), []
    table = ucarepy.simulate([adults, replace(adults, phi_by_age=(0.3, 0.8))]).to_frame()
    table["stage"] = np.where(table.pop("group") == "2", "young", "adult")
    for site in ("north", """a`b'c"d$"""):
        table.assign(site=site).to_csv(path := tmp_path / "study.csv", index=False)
        screening = run_json("gof", path, "--by", "stage", "--by", "site", "--only", "verdict")
        fits.append(run_json(*shlex.split(screening["verdict"]["command"])[1:])["models"][0])
    plain, other = fits
    assert ("group=='young" in plain["model"], "as.numeric(group)==2" in other["model"]) == (True, True)
    assert other["m2logl"] == pytest.approx(plain["m2logl"])


def test_a_column_may_be_called_intercept():
    table = CASES["cjs"].table.assign(x=lambda rows: np.arange(len(rows)) % 7 / 2)
    plain, other = (
        ucarepy.fit(table.rename(columns={"x": name}), phi=f"~{name}") for name in ("x", "Intercept")
    )
    assert numbers_in(other.models[0].coefficients) == pytest.approx(numbers_in(plain.models[0].coefficients))
