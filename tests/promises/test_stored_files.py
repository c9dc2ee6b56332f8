"""What a release wrote opens whole.

Each folder has that commit's output for its `captures.csv`, and in `transformed/` for `two_groups.inp`.
Those in `deaths/` are for `ringing.csv`, or for a study that the release simulated.
"""

import json
from pathlib import Path

import pytest

import ucarepy
from tests.promises.interface import key_facts
from tests.studies import triples
from ucarepy.data.histories import labels_of
from ucarepy.models.core.design.animals import animals_of

HERE = Path(__file__).parent
FIRST, SECOND, THIRD = RELEASES = HERE / "4e7c27b", HERE / "2be56fd", HERE / "293b0a6"
DEATHS = THIRD / "deaths"
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
YEARS = ("2001", "2002", "2003", "2004")
NUMBERS = ("1", "2", "3", "4")
SEXES = ("female", "mâle adulte")


def animals(female, male):
    return [("0110", 2, female), ("0201", 1, male), ("1020", 1, female), ("2200", 1, male)]


@every_release
@pytest.mark.parametrize(
    ("name", "options", "occasions", "states", "groups"),
    [
        ("study.inp", {}, YEARS, ("north", "south"), SEXES),
        ("per_animal.inp", {}, YEARS, ("north", "south"), SEXES),
        ("headed.txt", {}, YEARS, ("north", "south"), SEXES),
        ("wide.csv", {}, YEARS, ("1", "2"), SEXES),
        ("rmark.txt", {}, NUMBERS, ("1", "2"), SEXES),
        ("biomeco.rh", {"groups": 2}, NUMBERS, ("1", "2"), ("1", "2")),
    ],
)
def test_converted_histories(release, name, options, occasions, states, groups):
    histories = ucarepy.read(release / name, **options)
    assert triples(histories) == animals(*groups)
    assert (histories.occasions, histories.states, histories.groups) == (occasions, states, groups)


@pytest.mark.parametrize("name", ["losses.inp", "losses_headed.txt", "losses.csv", "losses.txt", "losses.rh"])
def test_converted_histories_with_one_group_and_losses(name):
    histories = ucarepy.read(FIRST / name)
    assert triples(histories) == [("011", -2, "1"), ("101", 3, "1"), ("110", 1, "1")]
    assert histories.groups == ("1",)


@pytest.mark.parametrize("name", ["study.inp", "per_animal.inp", "headed.txt", "wide.csv", "rmark.txt"])
@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda release: release.name)
def test_converted_covariates_and_times(release, name):
    histories = ucarepy.read(release / name)
    frame = histories.to_frame(covariates=True).fillna({"mass": -1})
    assert sorted(frame[["ch", "freq", "mass", "habitat"]].to_numpy().tolist()) == [
        ["0110", 2, 19, "dry"],
        ["0201", 1, 25, "wet wood"],
        ["1020", 1, 20.5, "wet wood"],
        ["2200", 1, -1, "dry"],
    ]
    if name not in ("wide.csv", "rmark.txt"):
        assert (histories.times, histories.time_unit) == ((1, 2, 2.5, 4.5), "time unit")
        assert labels_of(histories).factors == {"sex": SEXES}


def test_a_reversed_series_stays_with_its_occasions():
    """It was 5, 6, 7 for the history 1.1, and 8, 9, 10 for 110."""
    series = animals_of(ucarepy.read(SECOND / "reversed_series.inp"), ["m"]).covariates["m"]
    assert sorted(series.tolist()) == [[7, 6, 5], [10, 9, 8]]


def test_states_named_y_and_n():
    assert triples(ucarepy.read(FIRST / "letters.txt")) == [("NNY", 1, "1"), ("YNY", 2, "1")]


TRANSFORMED = {
    "gather": ("1-2 3 4", {"f": {"100": 3, "121": 2}, "m": {"110": -1, "001": 4}}),
    "drop": ("2 3 4", {"f": {"100": 3, "021": 2}, "m": {"110": -1, "001": 4}}),
    "select": ("1 2 4", {"f": {"110": 3, "101": 2}}),
    "reverse": ("4 3 2 1", {"f": {"0011": 3, "1201": 2}, "m": {"0110": 1, "1000": 4}}),
    "split": (
        "1 2 3 4",
        {"f": {"1100": -3, "0100": 3, "1020": -2, "0021": -2, "0001": 2}, "m": {"0110": -1, "0001": 4}},
    ),
    "recode": ("1 2 3 4", {"f": {"AA00": 3, "A0BA": 2}, "m": {"0AA0": -1, "000A": 4}}),
    "pool": ("1 2 3 4", {"1": {"1100": 3, "1021": 2, "0110": -1, "0001": 4}}),
}


@every_release
@pytest.mark.parametrize("transform", TRANSFORMED)
@pytest.mark.parametrize("extension", ["inp", "headed", "rh", "txt", "csv"])
def test_transformed_histories(release, transform, extension):
    occasions, groups = TRANSFORMED[transform]
    is_biomeco = extension == "rh"  # It has only digits, and these files do not say how many groups.
    options = {"groups": list(groups)} if is_biomeco else {}
    histories = ucarepy.read(release / "transformed" / f"{transform}.{extension}", **options)
    symbols = str.maketrans("AB", "12" if is_biomeco else "AB")
    assert triples(histories) == sorted(
        (ch.translate(symbols), count, group)
        for group, counts in groups.items()
        for ch, count in counts.items()
    )
    if extension not in ("rh", "txt"):
        assert histories.occasions == tuple(occasions.split())


PAIRS = {
    "joint": {"f": ["101100", "000011", "100010"], "m": ["110000", "001010"]},
    "recoveries": {"f": ["100100", "000011", "100000"], "m": ["110000", "001000"]},
    "gather": {"f": ["1100", "0011", "1010"], "m": ["1100", "1010"]},
    "drop": {"f": ["1011", "1000"]},
}


def with_deaths(name):
    return sorted((ch, 1, group) for group, histories in PAIRS[name].items() for ch in histories)


@pytest.mark.parametrize("data_type", ["joint", "recoveries"])
@pytest.mark.parametrize("extension", ["inp", "headed", "rh", "txt", "csv"])
def test_converted_deaths(data_type, extension):
    has_comment = extension in ("inp", "headed")
    options = {} if has_comment else {"data_type": data_type}
    groups = ["f", "m"] if extension == "rh" else None
    histories = ucarepy.read(DEATHS / f"{data_type}.{extension}", groups=groups, **options)
    assert (triples(histories), histories.data_type) == (with_deaths(data_type), data_type)
    assert histories.occasions == (YEARS if has_comment else NUMBERS)[:3]
    assert ("mass" in histories.covariates) == (extension != "rh")


@pytest.mark.parametrize(
    ("name", "pairs", "intervals"),
    [
        ("recoveries.matrix", "recoveries", (1, 1, 1)),
        ("intervals.matrix", "recoveries", (1, 0.5, 2)),
        *((f"intervals.{each}", "joint", (1, 0.5, 2)) for each in ("inp", "headed")),
        *((f"gather.{each}", "gather", (1.5, 1)) for each in ("inp", "headed")),
        *((f"drop.{each}", "drop", (1, 1)) for each in ("inp", "headed")),
    ],
)
def test_deaths_keep_their_intervals(name, pairs, intervals):
    histories = ucarepy.read(DEATHS / name)
    assert (triples(histories), labels_of(histories).intervals) == (with_deaths(pairs), intervals)


def test_an_interval_in_which_nobody_looked_stays_out():
    assert labels_of(ucarepy.read(DEATHS / "unsearched.inp")).intervals == (1, 1)


TWO_GROUPS = ["fit", HERE / "two_groups.inp", "--groups", "f,m", "--collapse-states", "--phi", "~1"]
RESULTS = {
    SECOND / "fit.json": TWO_GROUPS,
    THIRD / "fit.json": TWO_GROUPS,
    THIRD / "verdict.json": ["gof", THIRD / "open.inp"],
    THIRD / "closed.json": ["closed", THIRD / "open.inp", "--p", "~time"],
    THIRD / "abundance.json": ["abundance", THIRD / "open.inp", "--phi", "~1"],
    DEATHS / "fit_joint.json": ["fit", DEATHS / "simulated.inp", "--phi", "~1"],
    DEATHS / "fit_recoveries.json": ["fit", DEATHS / "simulated.matrix", "--phi", "~1"],
    DEATHS / "gof_joint.json": ["gof", DEATHS / "simulated.inp"],
    DEATHS / "gof_recoveries.json": ["gof", DEATHS / "simulated.matrix"],
}


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.relative_to(HERE).as_posix())
def test_a_stored_result_has_the_shape_and_the_likelihood_of_a_new_one(run_json, path):
    stored, fresh = json.loads(path.read_text(encoding="utf-8")), run_json(*RESULTS[path])
    # Where the data cannot tell, a cause's field is null, as it always was. Which those are may change.
    unclear = {
        row["cause"]
        for row in fresh.get("effects", ())
        if "verdict" in fresh and fresh["verdict"][row["cause"]] is None
    }
    assert set(key_facts("", stored)) - set(key_facts("", fresh)) <= {
        f".verdict.{name} is bool" for name in unclear
    }
    if stored["command"] != "gof":
        assert fresh["models"][0]["m2logl"] == pytest.approx(stored["models"][0]["m2logl"])


@every_release
def test_a_stored_result_has_the_shape_and_the_tests_of_a_new_one(run_json, release):
    stored = json.loads((release / "gof.json").read_text(encoding="utf-8"))
    fresh = run_json("gof", release / "study.inp", "--collapse-states", "--only", "cjs")
    assert stored["schema"] == fresh["schema"] == 1
    assert set(key_facts("", stored)) <= set(key_facts("", fresh))
    for old, new in zip(stored["tests"], fresh["tests"], strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)
