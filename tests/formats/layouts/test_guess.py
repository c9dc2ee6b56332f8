"""One study in every shape of table, among columns that are not captures, is read rightly or refused."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.studies import triples


def random_study(rng):
    """Its codes, by animal and occasion, with a capture on every occasion."""
    animals, occasions = rng.choice([12, 40, 150]), rng.integers(3, 10)
    first = rng.integers(occasions - 1, size=animals)
    last = first + rng.geometric(0.3, animals) - 1
    t = np.arange(occasions)
    seen = (t == first[:, None]) | (
        (first[:, None] < t)
        & (t <= last[:, None])
        & (rng.random((animals, occasions)) < rng.uniform(0.3, 0.9))
    )
    seen[0] = True
    return seen * rng.integers(1, rng.choice([2, 2, 4]), seen.shape)


def random_ids(rng, n):
    number = rng.permutation(3 * n)[:n]
    styles = [
        [f"T{i:03}" for i in number],
        list(101_000 + number),
        [f"{i:05}" for i in number],
        list(range(1, n + 1)),
        [f"A0{i}B" for i in number],
    ]
    return np.array(styles[rng.integers(len(styles))])


def distractions(rng, n):
    columns = {
        "site_id": rng.choice([40213, 40517, 40100], n),
        "plot": rng.choice([101, 110, 100], n),
        "zone": rng.choice(["A0", "B0", "C1"], n),
        "clipped": rng.choice(list("yn"), n),
        "glued": rng.choice(list("yn"), n),
        "breeder": rng.integers(2, size=n),
        "moult": rng.integers(2, size=n),
        "sex": rng.choice(list("MF"), n),
        "ringing_year": rng.integers(2001, 2007, n),
        "mass": rng.normal(20, 2, n).round(1),
        "tarsus": rng.integers(50, 90, n),
        "fat": rng.integers(6, size=n),
        "remarks": rng.choice(["", "", "", "tick on neck"], n),
    }
    return [pd.Series(columns[name], name=name) for name in rng.permutation(list(columns))[: rng.integers(6)]]


def as_table(rng, codes, shape):
    """The frame, and whether it is written with a header."""
    n, size = codes.shape
    ids = pd.Series(random_ids(rng, n), name=rng.choice(["id", "ring", "Tag_ID", "subject"]))
    header = rng.random() < 0.75
    if shape == "long":
        animal, t = np.nonzero(codes)
        times = {
            "year": 2001 + t,
            "occasion": t + 1,
            "when": [f"{2001 + i}-06-1{i}" for i in t],
            "round": t + 1,
        }
        name = rng.choice(list(times))
        core = [ids[animal].reset_index(drop=True), pd.Series(times[name], name=name)]
    elif shape == "histories":
        core = [
            ids,
            pd.Series(["".join(map(str, row)) for row in codes], name=rng.choice(["ch", "history", "seq"])),
        ]
    else:
        labels = [
            [2001 + t for t in range(size)],
            [f"t{t + 1}" for t in range(size)],
            [f"{2001 + t}-06-01" for t in range(size)],
        ]
        spellings = [list("0123"), ["", "1", "2", "3"], list("NYYY"), ["0", "NB", "B", "site C"]]
        spelled = np.array(spellings[rng.integers(4 if header else 1)])
        if "Y" in spelled:
            codes[codes > 0] = 1
        core = [ids, pd.DataFrame(spelled[codes], columns=labels[rng.integers(3)])]
    others = distractions(rng, len(core[0]))
    if (
        shape == "wide" and not header
    ):  # With no headings, a column of single digits cannot be told from an occasion.
        others = [column for column in others if column.name not in ("breeder", "moult", "fat")]
    blocks = [*core, *others]
    return pd.concat([blocks[i] for i in rng.permutation(len(blocks))], axis=1), header


def outcome(path, seed, shape):
    """Whether it was read. If so, the captures are those of the study and the states are as many."""
    rng = np.random.default_rng(seed)
    codes = random_study(rng)
    frame, header = as_table(rng, codes, shape)
    frame.to_csv(path, index=False, header=header, sep=rng.choice([",", ";", "\t"]))
    try:
        histories = ucarepy.read(path)
    except ucarepy.InputError:
        return False
    assert triples(histories.collapse_states()) == triples(ucarepy.read(codes > 0, data_type="live")), (
        seed,
        frame.head(),
    )
    assert len(histories.states) == len(np.unique(codes[codes > 0])), (seed, frame.head())
    return True


@pytest.mark.parametrize("shape", ["long", "histories", "wide"])
def test_every_shape_is_read_rightly_or_refused(tmp_path, shape):
    read = np.mean([outcome(tmp_path / "study.csv", seed, shape) for seed in range(150)])
    assert read == 0 if shape == "long" else read > 0.75


@pytest.mark.parametrize(
    "text",
    [
        "site_id,survey_date,tag\n40213,2017-06-10,a\n40517,2019-06-10,a\n40213,2018-06-10,b\n",
        "Occasion,Tag_ID,Recap,Clipped,Glued\n1,a,n,y,y\n3,a,y,n,n\n2,b,n,y,n\n",
        "ring,year\n101234,2000\n101234,2002\n101235,2001\n",
        '"","bird ID","year"\n"1","a",2017\n"2","a",2019\n"3","b",2018\n',
        "id,year,month,day\na,2001,6,1\na,2003,6,1\nb,2002,6,1\n",
        "id,visit,seen\na,1,1\na,2,0\na,3,1\nb,1,0\nb,2,1\nb,3,0\n",
        "ring,year,flag1,flag2\na,2001,1,0\na,2003,0,1\nb,2002,1,1\n",
    ],
)
def test_a_long_table_is_refused_with_options_that_read_it(run, file, text):
    options = re.search(r"Try (.*?) \(2 animals, 3 ", run("inspect", file(text), status=1).stderr.strip())[1]
    assert run("convert", file(text), *shlex.split(options), "--drop-covariates").stdout.endswith(
        "010 1;\n101 1;\n"
    )


def test_a_history_repeated_on_each_capture_is_not_many_animals(file):
    text = "ring,year,ch\na,2001,101\na,2003,101\nb,2002,011\nb,2003,011\nc,2001,100\n"
    with pytest.raises(ucarepy.InputError, match="--id ring --occasion year"):
        ucarepy.read(file(text))


def test_codes_under_headings_that_are_no_times_need_confirming(file):
    path = file("id,north,east,south\na,1,0,1\nb,0,1,1\n")
    with pytest.raises(ucarepy.InputError, match="--columns north:south"):
        ucarepy.read(path)
    assert ucarepy.read(path, columns="north:south").animals == 2
    assert ucarepy.read(file("id,spring,summer,autumn\na,1,0,1\nb,0,1,1\n")).animals == 2


def test_year_headings_make_a_table_wide_beside_a_ring_and_a_year(file):
    histories = ucarepy.read(file("ring,year,2001,2002,2003\n10,2001,1,0,1\n11,2002,0,1,1\n11,2002,0,1,0\n"))
    assert (histories.animals, histories.covariates) == (3, ("ring", "year"))
    assert "ring is repeated on 1 row" in histories.origin.warnings[0]
