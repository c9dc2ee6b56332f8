"""Whatever is written reads back the same with no options, but for what the writer said it would lose.

`python -m tests.formats.writing.test_round_trip STUDIES` tries more studies, and counts the failures.
"""

import csv
import io
import random
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import ucarepy
from ucarepy.data.covariates import time_varying
from ucarepy.data.histories import individuals_of, labels_of

KINDS = ["inp", "headed", "biomeco", "rmark", "wide"]
OCCASIONS = [
    "1 2 3 4 5 6 7 8",
    "0 1 2 3 4 5 6 7",
    "9 10 11 13 14 15 16 17",
    "t1 t2 t3 t4 t5 t6 t7 t8",
    "V1 V2 V3 V4 V5 V6 V7 V8",
    "site1 site2 site3 site4 site5 site6 site7 site8",
    "2001 2002 2003 2005 2006 2007 2008 2009",
    "y1998 y1999 y2000 y2001 y2002 y2003 y2004 y2005",
    "2001/02 2002/03 2003/04 2004/05 2005/06 2006/07 2007/08 2008/09",
    "2020-05-01 2020-05-09 2020-06-02 2020-06-03 2021-05-01 2021-05-13 2021-06-01 2022-01-01",
    "2020-W01 2020-W02 2020-W03 2020-W05 2020-W06 2020-W07 2020-W08 2020-W09",
    "May Jun Jul Aug Oct Nov Dec Jan",
    "first second third fourth fifth sixth seventh eighth",
    "ebb flood neap calm gale fog frost thaw",
]
STATES = ["1", "1", "1", "1 2 3", "2 7", "A B", "Y N", "T F", "Y", "a B", "a A", "north south", "10 20 x"]
NAMES = [
    *["female", "male", "Male", "1", "2", "10", "007", "1.0", "NA", "é", "a b", "a_b", "=1+1", "-5 m", "'7"],
    *[
        'St "A"',
        "x, y",
        "a;",
        "1;2;3;4;5;6",
        "*/ /*",
        "H:x",
        "#3",
        "total",
        "ch",
        "it's",
        "a\\",
        "a\tb",
        "a\nb",
    ],
]
HEADINGS = ["mass", "Site", "id", "year", "group", "study_group", "freq", "ch", "n", "May", "t9", "a b", "H:"]
VALUES = [["7.5", "-8", "", "12"], ["0", "1"], ["1,2150", "980"], ["007", "008"], ["2001", "2002"], NAMES]
VALUES += [["wet", "dry", "NA"], ["Wet", "wet", "dry"], ["0110", "1010"]]


def draw_study(rng):
    """A table's text, the options that read it, and a chain of transforms."""
    size = rng.randint(2, 8)
    occasions, states = rng.choice(OCCASIONS).split()[:size], rng.choice(STATES).split()
    codes = states + ["0"] * rng.choice([0, 1, 3, 3]) + ["."] * (rng.random() < 0.2)
    columns = {"kind": rng.sample(NAMES, rng.randint(1, 3)), "sex": ["f", "m"]}
    columns |= {name: rng.choice(VALUES) for name in rng.sample(HEADINGS, rng.choice([0, 0, 1, 2]))}
    if rng.random() < 0.3:
        numbers = occasions if all(map(str.isdigit, occasions)) and rng.random() < 0.5 else range(1, size + 1)
        values = rng.choice(VALUES[:2])
        columns |= {f"m{n}": values for n in numbers[rng.random() < 0.3 :]}
    by = rng.choice([["kind"], ["kind"], ["kind", "sex"]])
    is_like_pairs = rng.random() < 0.05
    text = io.StringIO()
    table = csv.writer(text, quoting=csv.QUOTE_ALL)
    table.writerow([*occasions, "animals", *columns])
    for _ in range(rng.choice([1, 2, 4, 12, 40])):
        history = [rng.choice(codes) for _ in occasions]
        if is_like_pairs:
            history = ["0" if t % 2 and t < size - 1 else code for t, code in enumerate(history)]
        table.writerow([*history, rng.choice([1, 1, 2, 3, 30, -1, -2]), *map(rng.choice, columns.values())])
    options = {"columns": occasions, "count": "animals", "by": by, "header": True, "data_type": "live"}
    options["case"] = rng.choice(["keep", "ignore"])
    if rng.random() < 0.2:
        options["intervals"] = rng.choices(rng.choice([[1], [0, 1, 2.5]]), k=size - 1)
    return text.getvalue(), options, [draw_transform(rng, size, states) for _ in range(rng.randint(0, 3))]


def draw_transform(rng, size, states):
    def some():
        return rng.sample(range(1, size + 1), rng.randint(1, size))

    start = rng.randint(1, size - 1)
    return rng.choice(
        [
            ("select_occasions", some()),
            ("drop_occasions", [rng.choice([1, start])]),
            ("gather_occasions", [range(start, rng.randint(start + 1, size) + 1)]),
            ("recode_states", {rng.choice(states): rng.choice(["0", "1", "b", "N", "old one"])}),
            ("select_groups", some()[:2]),
            ("pool_groups", rng.choice([None, [1, 2]])),
            *[(name,) for name in ("reverse", "split_captures", "suppress_first", "collapse_states")],
            *[(name,) for name in ("drop_empty_occasions", "drop_covariates")],
        ]
    )


def study(seed, folder):
    """None if what was drawn holds no capture. A transform that does not apply is skipped."""
    rng = random.Random(seed)
    text, options, transforms = draw_study(rng)
    source = folder / "source.csv"
    source.write_text(text, encoding="utf-8", newline="")
    if rng.random() < 0.3:
        source = pd.read_csv(source, dtype=str, keep_default_na=False)
        for name in source.columns[len(options["columns"]) + 1 :]:
            levels = sorted({*source[name], "unused"})
            source[name] = pd.Categorical(source[name], rng.sample(levels, len(levels)))
        del options["header"]
    try:
        histories = ucarepy.read(source, **options)
    except ucarepy.InputError:
        return None
    for name, *arguments in transforms:
        with suppress(ucarepy.InputError):
            histories = getattr(histories, name)(*arguments)
    return histories


def frame_with(histories, columns):
    if kept := individuals_of(histories):
        kept = replace(kept, covariates={name: kept.covariates[name] for name in columns})
    return replace(histories, _individuals=kept).to_frame(covariates=True)


def animals(histories, states, columns=()):
    """For each group that has any, its animals by history, loss and the values of these columns."""
    frame = frame_with(histories, columns)
    cells = frame.iloc[:, 3:].astype(object)
    state_of = dict(zip(labels_of(histories).symbols, states, strict=True))
    found = {group: Counter() for group in histories.groups}
    for (ch, count, group), values in zip(
        frame.iloc[:, :3].to_numpy(), cells.fillna("").to_numpy(), strict=True
    ):
        found[group][repr(([state_of.get(code, code) for code in ch], count < 0, *values))] += abs(count)
    return {group: sorted(each.items()) for group, each in found.items() if each}


def covariates(histories):
    """Each one's columns: that of each occasion, if it varies in time."""
    series = time_varying(histories.covariates, labels_of(histories))
    plain = [name for name in histories.covariates if name.rstrip("0123456789") not in series]
    return {name: [name] for name in plain} | {stem: list(filter(None, c)) for stem, c in series.items()}


def check(original, path, kind, per_animal):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ucarepy.write(original, path, format=kind, per_animal=per_animal)
    copy = ucarepy.read(path)

    def said(*words):
        return any(all(word in str(each.message) for word in words) for each in caught)

    def both(columns=(), copied=()):
        renamed = {
            new: old for old in original.states for new in copy.states if said("states", f" {old} is {new}")
        }
        states = [renamed.get(state, state) for state in copy.states]
        return animals(original, original.states, columns), animals(copy, states, copied)

    assert copy.origin.format == kind, "format"
    assert len(copy.states) == len(original.states), "states"
    before, after = both()
    assert sorted(before.values()) == sorted(after.values()), "animals"
    assert before == after or said("names of groups"), "names of groups"
    assert copy.groups == original.groups or said("cannot hold", "group"), "order of groups"
    assert copy.occasions == original.occasions or said("names of occasions"), "occasions"
    timing, copied = labels_of(original).timing, labels_of(copy).timing
    assert timing.intervals == copied.intervals or said("the times"), "times"
    assert timing.unit in (copied.unit, "time unit") or said("the times") or said("of occasions"), "unit"
    if kind in ("inp", "headed"):
        assert not any(map(said, ["cannot hold these", "the times"])), "losses"
        assert labels_of(copy).factors.items() <= labels_of(original).factors.items(), "factors"
    if kind == "biomeco":
        assert not original.covariates or said("Only histories"), "covariates"
        return
    kept = covariates(copy)
    for name, columns in covariates(original).items():
        if name == "m" and len(columns) < 2:
            continue  # One column is no series.
        copied = kept.get(f"{name}_" if said(f"{name} is {name}_") else name)
        assert copied or (name[0] == "m" and "m" in kept), "names of covariates"
        if (
            copied
            and is_readable(original, columns)
            and not (said("levels of", name) or said("levels of", "more"))
        ):
            before, after = both(columns, copied)
            assert sorted(before.values()) == sorted(after.values()), "covariates"
            assert levels(original, columns[0]) == levels(copy, copied[0]), "levels"


def is_readable(histories, columns):
    with suppress(ucarepy.InputError):
        return frame_with(histories, columns) is not None
    return False


def levels(histories, name):
    column = frame_with(histories, [name]).iloc[:, 3]
    return list(column.cat.remove_unused_categories().cat.categories) if column.dtype == "category" else None


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_written_reads_back(tmp_path, kind):
    for seed in range(30):
        if histories := study(seed, tmp_path):
            check(histories, tmp_path / "out", kind, per_animal=seed % 4 == 0)


def count_failures(seeds):
    failures, files = {}, 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            for kind in KINDS if (histories := study(seed, Path(folder))) else ():
                files += 1
                try:
                    check(histories, Path(folder) / "out", kind, per_animal=seed % 4 == 0)
                except (AssertionError, ucarepy.InputError) as error:
                    failures.setdefault((kind, getattr(error, "cause", str(error))[:50]), []).append(seed)
    for failure, where in sorted(failures.items()):
        print(len(where), *failure, where[:3])
    print(sum(map(len, failures.values())), "failures in", files, "files")


if __name__ == "__main__":
    count_failures(range(int(sys.argv[1])))
