"""The judge of readings: each question on a study made to raise it, and none on sound ones."""

import re
import shlex
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.reference import reference
from tests.validation.doubts import doubts_in

DESIGN = ucarepy.Design(animals=300, occasions=6, phi=0.7, p=0.5)


def matrix(design=DESIGN):
    frame = ucarepy.simulate(design).to_frame()
    return np.array([list(map(int, each)) for each in frame.ch]).repeat(frame.freq, axis=0)


def wide(codes, headings=None):
    headings = range(2001, 2001 + codes.shape[1]) if headings is None else headings
    return "".join(",".join(map(str, row)) + "\n" for row in [headings, *codes])


def captures(design=DESIGN, days=365):
    animal, occasion = np.nonzero(matrix(design))
    when = [date(2001, 5, 10) + timedelta(int(days * t)) for t in occasion]
    return pd.DataFrame({"ring": [f"R{1000 + each}" for each in animal], "date": when, "animal": animal})


def refusal(run, path, *options):
    return " ".join(run("gof", path, *options, status=1).stderr.split())


def first_suggestion(run, run_json, path):
    options = re.search(r"(?:Try|Add) (--.*?)(?: if | to leave | for | \()", refusal(run, path))[1]
    return shlex.split(options), run_json("inspect", path, *shlex.split(options))


def test_counts_are_not_taken_for_states_in_silence(run, run_json, file):
    codes = matrix()
    path = file(wide(codes * np.random.default_rng(0).geometric(0.6, codes.shape).clip(max=6)), "counts.csv")
    (doubt,) = run_json("gof", path, "--only", "chat")["doubts"]
    assert (doubt["kind"], doubt["options"]) == ("counts", ["--collapse-states", "--no-doubt counts"])
    for option in doubt["options"]:
        assert run_json("inspect", path, *option.split())["doubts"] == []
    assert ucarepy.read(path).collapse_states().origin.doubts == {}


@pytest.mark.parametrize("command", ["gof", "fit", "abundance", "closed", "inspect"])
@pytest.mark.parametrize("kind", ["table", "markdown", "html", "latex"])
def test_a_doubt_stands_first_in_every_report(run, file, command, kind):
    path = file("# A robust design\n" + wide(matrix()[:, :3], ["t1", "t2", "t3"]), "a.csv")
    options = {
        "gof": ["--only", "cjs"],
        "fit": ["--p", "~1"],
        "abundance": ["--p", "~1"],
        "closed": ["--p", "~1"],
    }
    page = " ".join(run(command, path, *options.get(command, ()), "--format", kind).stdout.split())
    assert (
        page.index("Check first: is this a robust design") < re.search("3.SR|npar|per occasion", page).start()
    )


def test_a_code_for_not_seen_is_offered(run, run_json, file):
    codes = matrix()
    path = file(wide(np.where(codes, np.random.default_rng(0).choice([2, 3, 14], codes.shape), 1)), "a.csv")
    options, read = first_suggestion(run, run_json, path)
    assert (options[-2:], read["data"]["states"]) == (["--recode", "1=0"], ["2", "3", "14"])
    collapsed = run_json("gof", path, "--collapse-states")
    assert ([each["kind"] for each in collapsed["doubts"]], collapsed["survival"]) == (["misses"], [])


def test_a_state_called_not_seen_leaves_no_survival():
    table = captures().assign(site=lambda rows: np.array(["A", "B", "not found"])[rows.index % 3])
    histories = ucarepy.read(table, id="ring", date="date", period="year", state="site")
    assert ucarepy.gof(histories).survival == ()
    assert ucarepy.fit(histories, phi="~1").survival[0].estimate is None


def test_a_state_called_unknown_gets_a_warning():
    table = captures().assign(site=lambda rows: np.array(["A", "B", "U"])[rows.animal % 3])
    histories = ucarepy.read(table, id="ring", date="date", period="year", state="site")
    assert any("treated as a real state" in text for text in histories.origin.warnings)


def test_a_row_of_headings_is_no_animal(run, run_json, file):
    codes = matrix(ucarepy.Design(animals=60, occasions=22, phi=0.7, p=0.3))
    options, read = first_suggestion(run, run_json, file(wide(codes, [*range(1, 12)] * 2), "a.csv"))
    assert (options, read["data"]["animals"]) == (["--header"], 60)
    assert refusal(run, file(wide(codes, [*range(1, 12)] * 2), "a.csv")).count("--header") == 1


@pytest.mark.parametrize(("label", "animals", "doubts"), [("Count:", 300, []), ("Plot A", 302, ["heading"])])
def test_rows_of_subtotals_are_skipped_or_doubted(file, label, animals, doubts):
    rows = [[f"B{i}", "mf"[i % 2], *row] for i, row in enumerate(matrix())]
    for at, part in ((300, matrix()[150:]), (150, matrix()[:150])):
        rows.insert(at, [label, "", *part.sum(axis=0)])
    text = wide(np.array(rows), ["id", "sex", *range(2001, 2007)])
    histories = ucarepy.read(file(text, "a.csv"), columns="2001:2006")
    assert (histories.animals, list(histories.origin.doubts)) == (animals, doubts)


def test_a_table_of_recoveries_is_named_and_not_read(run, file):
    counts = np.triu(np.random.default_rng(0).integers(2, 40, (7, 7)))
    counts[0, -1] = 1
    message = refusal(run, file(wide(counts), "a.csv"))
    assert ("cohorts by the years of their recovery" in message, "--columns" in message) == (True, False)


def test_rows_of_the_dead_are_told_by_their_values(run, run_json, file):
    table = captures()
    dead = table.groupby("ring").last().reset_index().iloc[::4]
    dead = dead.assign(
        date=[row.date + timedelta(200 + 365 * (row.animal % 3)) for row in dead.itertuples()], etat="Dead"
    )
    path = file(
        pd.concat([table.assign(etat="alive"), dead]).drop(columns="animal").to_csv(index=False), "a.csv"
    )
    options, read = first_suggestion(run, run_json, path)
    assert (options[-4:], read["data"]["recovered"]) == (["--period", "year", "--recovered", "etat"], 75)


def test_a_placeholder_and_too_long_a_period(run, run_json, file):
    table = captures(ucarepy.Design(animals=400, occasions=36, phi=0.6, p=0.6), 30.4).drop(columns="animal")
    table = pd.concat([table, table.iloc[::40].assign(ring="escaped")])
    path = file(table.to_csv(index=False), "a.csv")
    assert first_suggestion(run, run_json, path)[1]["data"]["animals"] == 400
    assert list(ucarepy.read(path, id="ring", date="date", period="year").origin.doubts) == ["id", "period"]


def test_an_id_that_is_reused_at_each_site(run, run_json, file):
    table = captures()
    sex = np.random.default_rng(0).choice(["M", "F"], 300)[table.animal]
    table = table.assign(ring=[f"T{each // 3}" for each in table.animal], site=table.animal % 3, sex=sex)
    options, read = first_suggestion(
        run, run_json, file(table.drop(columns="animal").to_csv(index=False), "a.csv")
    )
    assert (options[:2], read["data"]["animals"]) == (["--id", "ring,site"], 300)


def test_a_finer_mark_shows_that_the_id_is_shared():
    table = captures().assign(colour=lambda rows: rows.animal % 100).drop(columns="animal")
    (doubt,) = ucarepy.read(table, id="colour", date="date", period="year").origin.doubts.values()
    assert "--id ring" in doubt


def test_one_row_for_each_animal_with_two_dates(run, file):
    table = captures().groupby("ring").agg(ringed=("date", "first"), last_date=("date", "last")).reset_index()
    message = refusal(run, file(table.to_csv(index=False), "a.csv"))
    assert ("300 animals with one row each" in message, "several dates" in message) == (True, True)


def test_one_rounded_id_can_be_skipped():
    table = captures().drop(columns="animal")
    table.loc[len(table)] = ["7.41E+11", table.date[0]]
    assert ucarepy.read(table, id="ring", date="date", period="year", skip_bad_rows=True).animals == 300


def test_the_dead_all_in_their_first_interval_give_no_survival(run_json, file):
    path = file("100000 300;\n110000 40;\n001000 300;\n001100 50;\n000010 200;\n000011 30;\n")
    result = run_json("gof", path, "--data-type", "recoveries")
    assert ([each["kind"] for each in result["doubts"]], result["survival"]) == (["deaths"], [])
    assert run_json("gof", path, "--data-type", "recoveries", "--no-doubt", "deaths")["survival"]


def test_a_robust_design_is_told_by_its_runs(run_json, file):
    design = ucarepy.Design(occasions=5, visits=3, entries=(600, 180), phi=0.7, p=0.4)
    path = file(wide(matrix(design), [f"t{t}" for t in range(1, 16)]), "a.csv")
    (doubt,) = run_json("inspect", path)["doubts"]
    assert shlex.split(doubt["options"][0]) == ["--intervals", "0,0,1," * 4 + "0,0"]
    assert run_json("inspect", path, *shlex.split(doubt["options"][0]))["doubts"] == []


def test_an_unknown_kind_is_refused():
    with pytest.raises(ucarepy.InputError, match="kind of doubt"):
        ucarepy.read(["101", "011"], no_doubt="everything")


def test_sound_studies_seldom_raise_one():
    assert sum(map(bool, doubts_in(100, 2))) <= 2


def test_no_clean_study_of_the_reference_raises_one():
    found = {}
    for path in [
        *reference("data/dipper.inp").parent.iterdir(),
        *reference("wild/roedeer.txt").parent.iterdir(),
    ]:
        try:
            found[path.name] = list(ucarepy.read(path).origin.doubts)
        except ucarepy.InputError:
            continue
    assert len(found) > 55
    assert {name: kinds for name, kinds in found.items() if kinds} == {
        f"rd_{name}.inp": ["robust"] for name in ("simple1", "rmark", "behaviour")
    }


def test_small_groups_that_are_well_watched_are_no_triangle():
    design = ucarepy.Design(animals=10, occasions=10, phi=0.95, p=0.9)
    for seed in range(10):
        frame = ucarepy.simulate([design] * (1 + seed), seed=seed).to_frame()
        assert ucarepy.read(frame).origin.doubts == {}


@pytest.mark.parametrize("names", [("yes", "no"), ("NB", "NS")])
def test_a_short_name_can_be_a_real_state(names):
    table = captures().assign(site=lambda rows: np.array(names)[rows.animal % 2])
    assert ucarepy.read(table, id="ring", date="date", period="year", state="site").origin.doubts == {}


def test_animals_that_are_always_caught_raise_nothing_in_zeros_and_ones():
    assert ucarepy.read(["111", "110"], freq=[500, 2]).origin.doubts == {}


def test_a_code_for_misses_after_marking_is_doubted_through_dots_and_a_collapse():
    codes = matrix()
    codes = np.where(codes.cumsum(axis=1) > 0, 2 - codes, 0).astype(str)
    histories = ucarepy.read(["".join(row[:3]) + "." + "".join(row[3:]) for row in codes])
    assert "--recode 2=0" in histories.origin.doubts["misses"]
    assert ucarepy.gof(histories.collapse_states()).survival == ()


def test_a_dead_tree_in_the_last_year_is_no_dead_animal():
    table = captures().assign(tree=lambda rows: np.where(rows.date == rows.date.max(), "dead", "live"))
    assert ucarepy.read(table, id="ring", date="date", period="year").origin.doubts == {}


def test_a_doubt_is_shown_if_its_own_options_fail(run, file):
    table = captures().drop(columns="animal").assign(fate="unknown")
    table.loc[table.groupby("ring").tail(1).index[::3], "fate"] = "killed"
    assert "--no-doubt dead" in refusal(run, file(table.to_csv(index=False), "a.csv"))


def test_many_rounded_ids_cannot_be_skipped():
    table = captures().assign(ring=lambda rows: rows.ring.where(rows.animal % 10 > 0, "7.41E+11"))
    with pytest.raises(ucarepy.InputError, match="rounded"):
        ucarepy.read(table, id="ring", date="date", period="year", skip_bad_rows=True)


def test_columns_of_groups_are_no_occasions(file):
    rows = np.hstack([matrix(), np.eye(2, dtype=int)[np.arange(300) % 2]])
    text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    assert list(ucarepy.read(file(text, "a.txt")).origin.doubts) == ["flags"]


def test_a_transposed_table_is_doubted(file):
    rows = [[f"2020-05-0{t}", *row] for t, row in enumerate(matrix().T, 1)]
    text = wide(np.array(rows), ["when", *(f"WS-{i}" for i in range(300))])
    assert "transposed" in ucarepy.read(file(text, "a.csv")).origin.doubts


def test_counts_that_are_all_nothing_get_one_error(run, file):
    assert "no animal" in refusal(run, file("100000 0 0;\n"), "--data-type", "joint")


def test_a_season_is_one_occasion_however_few_return():
    table = captures(ucarepy.Design(animals=300, occasions=4, phi=0.2, p=0.5)).drop(columns="animal")
    table = pd.concat(
        [table.assign(date=[day + timedelta(later) for day in table.date]) for later in (0, 30, 90)]
    )
    assert ucarepy.read(table, id="ring", date="date", period="year").origin.doubts == {}


def nights(names=("session", "night"), first=1):
    codes = matrix(ucarepy.Design(animals=300, occasions=5, visits=4, phi=0.7, p=0.35))
    animal, t = np.nonzero(codes)
    return codes, pd.DataFrame({"tag": 1000 + animal, names[0]: t // 4 + first, names[1]: t % 4 + 1})


@pytest.mark.parametrize(
    ("names", "first", "unit"), [(("session", "night"), 1, "time unit"), (("year", "day"), 2011, "year")]
)
@pytest.mark.parametrize("order", [1, -1])
def test_visits_numbered_within_periods_make_a_robust_design(run, run_json, file, names, first, unit, order):
    codes, rows = nights(names, first)
    path = file(rows[["tag", *names[::order]]].to_csv(index=False), "nights.csv")
    options, read = first_suggestion(run, run_json, path)
    assert options == ["--id", "tag", "--occasion", ",".join(names)]
    assert (read["data"]["intervals"], read["data"]["time_unit"]) == (([0, 0, 0, 1] * 5)[:-1], unit)
    histories = ucarepy.read(path, id="tag", occasion=",".join(names))
    assert histories.to_frame()[["ch", "freq"]].equals(ucarepy.read(codes).to_frame()[["ch", "freq"]])


def test_either_number_alone_is_doubted_and_the_inner_one_gives_no_answer(run, run_json, file):
    path = file(nights()[1].to_csv(index=False), "nights.csv")
    pooled = run_json("fit", path, "--id", "tag", "--occasion", "session", "--p", "~1")
    assert [each["kind"] for each in pooled["doubts"]] == ["period"]
    assert pooled["survival"][0]["estimate"] == pytest.approx(0.7, abs=0.06)
    overlaid = [path, "--id", "tag", "--occasion", "night", "--p", "~1"]
    assert run_json("fit", *overlaid)["survival"][0]["estimate"] is None
    assert {row["estimate"] for row in run_json("abundance", *overlaid)["abundance"]} == {None}
    for command in ("fit", "abundance"):
        page = run(command, *overlaid).stdout
        assert "until that doubt is settled" in page
        assert "95% interval" not in page


def test_other_numbers_beside_the_occasion_raise_nothing():
    rows = nights()[1]
    through = rows.assign(night=4 * rows.session + rows.night)
    assert ucarepy.read(through, id="tag", occasion="night").origin.doubts == {}
    by_trap = rows.rename(columns={"night": "trap"})
    assert ucarepy.read(by_trap, id="tag", occasion="session").origin.doubts == {}
    with pytest.raises(ucarepy.InputError, match="takes one column"):
        ucarepy.read(by_trap.assign(night=1), id="tag", occasion="session,night,trap")


def steady_nights(seed):
    """Hardly any animal comes or goes, so only the order of the rows tells sessions from nights."""
    animal, t = np.nonzero(np.random.default_rng(seed).random((150, 12)) < 0.3)
    return pd.DataFrame({"tag": 1000 + animal, "session": t // 2 + 1, "night": t % 2 + 1})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("newest_first", [False, True])
def test_the_order_of_the_rows_tells_periods_from_visits(seed, newest_first):
    rows = steady_nights(seed).sort_values(["session", "night"], ascending=not newest_first)
    assert ucarepy.read(rows, id="tag", occasion="session,night").origin.doubts == {}
    for wrong in ("night", "night,session"):
        doubt = ucarepy.read(rows, id="tag", occasion=wrong).origin.doubts["period"]
        assert re.findall(r"--occasion \W?(\w+,\w+)", doubt) == ["session,night"]


def test_both_orders_are_offered_where_nothing_tells_periods_from_visits():
    rows = steady_nights(0).sample(frac=1, random_state=0)
    assert ucarepy.read(rows, id="tag", occasion="session,night").origin.doubts == {}
    doubt = ucarepy.read(rows, id="tag", occasion="night").origin.doubts["period"]
    assert sorted(re.findall(r"--occasion \W?(\w+,\w+)", doubt)) == ["night,session", "session,night"]


def test_turnover_tells_periods_from_visits_in_any_order_of_rows():
    rows = nights()[1].sample(frac=1, random_state=0)
    assert ucarepy.read(rows, id="tag", occasion="session,night").origin.doubts == {}
    assert list(ucarepy.read(rows, id="tag", occasion="night,session").origin.doubts) == ["period"]


@pytest.mark.parametrize("occasion", ["session", "session,night"])
def test_sessions_that_start_again_each_year_give_no_answer(run, run_json, file, occasion):
    rows = nights(first=0)[1]
    path = file(rows.assign(year=2020 + rows.session // 3, session=rows.session % 3).to_csv(), "a.csv")
    result = run_json("fit", path, "--id", "tag", "--occasion", occasion, "--p", "~1")
    assert "start again in each 'year'" in result["doubts"][0]["message"]
    assert result["survival"][0]["estimate"] is None
    assert "several dates" not in refusal(run, path)


def test_years_that_follow_the_sessions_or_the_animal_raise_nothing():
    rows = nights()[1]
    winters = rows.assign(year=2010 + rows.session + (rows.night > 2), birth_year=2000 + rows.tag % 7)
    assert ucarepy.read(winters, id="tag", occasion="session,night").origin.doubts == {}


def test_odd_numbers_of_periods_and_visits_are_warned_of():
    def warnings(rows):
        return " ".join(ucarepy.read(rows, id="tag", occasion="session,night").origin.warnings)

    rows = nights()[1]
    assert warnings(rows) == ""
    for name in ("session", "night"):
        assert "Is '33' on line" in warnings(rows.assign(**{name: [*rows[name][:-1], 33]}))
    months = rows.assign(session=np.array([0, 201911, 201912, 202001, 202002, 202003])[rows.session])
    assert "after 201912 is 89 units long" in warnings(months)


def test_a_rare_number_among_lettered_states_is_no_row_of_totals(file):
    codes = np.where(matrix(), "A", "0")
    codes[100::15, 3] = "9"
    assert ucarepy.read(file(wide(codes), "a.csv")).origin.doubts == {}


@pytest.mark.parametrize(("cell", "code"), [("-", "."), ("-", "0"), ("9", ".")])
def test_a_code_recoded_to_no_capture_is_as_if_the_file_had_that(run, run_json, file, cell, code):
    codes = matrix().astype(str)
    codes[::4, 1] = cell
    recoded = run_json("fit", file(wide(codes), "a.csv"), f"--recode={cell}={code}", "--p", "~1")
    written = run_json("fit", file(wide(np.where(codes == cell, code, codes)), "b.csv"), "--p", "~1")
    assert recoded["data"]["animals"] == written["data"]["animals"] < 300
    assert recoded["survival"] == written["survival"]


def test_a_dash_beside_zeros_is_first_offered_as_not_sampled_and_is_never_a_state(run, run_json, file):
    codes = matrix().astype(str)
    codes[::4, 1] = "-"
    path = file(wide(codes), "a.csv")
    options, read = first_suggestion(run, run_json, path)
    assert options == ["--recode", "-=."]
    assert f"({read['data']['animals']} animals, 6 occasions)" in refusal(run, path)
    assert "not a capture code" in refusal(run, path, "--recode=-=NA")


def test_a_state_renamed_to_a_dot_is_warned_of():
    assert "still count as caught" in ucarepy.read(matrix()).recode_states({"1": "."}).origin.warnings[-1]


def test_a_row_of_totals_under_crosses_is_doubted_whatever_its_label(file):
    codes = matrix()
    rows = [[f"R{i}", *row] for i, row in enumerate(np.where(codes, "x", ""))]
    text = wide([*rows, ["Gesamt", *codes.sum(axis=0)]], ["ring", *range(2001, 2007)])
    assert list(ucarepy.read(file(text, "a.csv")).origin.doubts) == ["heading"]


@pytest.mark.parametrize("dash", "-–")
def test_a_dash_is_offered_as_not_seen_and_never_collapsed_into_seen(run, run_json, file, dash):
    path = file(wide(np.where(matrix(), "B", dash)), "a.csv")
    options, _ = first_suggestion(run, run_json, path)
    assert options == ["--recode", f"{dash}=0"]
    assert (
        run_json("inspect", path, *options)["counts"] == run_json("inspect", file(wide(matrix())))["counts"]
    )
    assert "not a capture code" in refusal(run, path, "--collapse-states")


def test_numbered_tags_are_offered_once_the_traps_are_doubted(run, run_json, file):
    rows, rng = captures(ucarepy.Design(animals=80, occasions=6, phi=0.7, p=0.5)), np.random.default_rng(0)
    columns = {
        "Data": rows.date,
        "Brinco": 500 + rows.animal,
        "Sexo": np.array(["M", "F"])[rows.animal % 2],
        "Estação": [f"{'ABCDE'[i % 5]}{i // 5}" for i in rng.integers(30, size=len(rows))],
    }
    options, read = first_suggestion(run, run_json, file(pd.DataFrame(columns).to_csv(index=False), "a.csv"))
    assert (options[:2], read["data"]["animals"]) == (["--id", "Brinco"], 80)


def test_a_heading_that_cannot_be_typed_is_suggested_by_its_position(run, run_json, file):
    rows = captures()[["date", "ring"]].rename(columns={"ring": "個体番号"})
    path = file(rows.to_csv(index=False).encode("shift_jis"), "a.csv")
    options, read = first_suggestion(run, run_json, path)
    assert (options[:2], read["data"]["animals"]) == (["--id", "2"], 300)


@pytest.mark.parametrize(
    "months",
    [
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "Jän Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "jan feb mrt apr mei juni juli aug sep okt nov dec",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "gen feb mar apr mag giu lug ago set ott nov dic",
    ],
)
def test_months_in_other_languages(months):
    rows = pd.DataFrame({"id": "A", "date": [f"15-{month}-2020" for month in months.split()]})
    for k in range(1, 12):
        read = ucarepy.read(rows.iloc[[0, k]], id="id", date="date", period="survey")
        assert read.occasions == ("2020-01-15", f"2020-{k + 1:02}-15")
