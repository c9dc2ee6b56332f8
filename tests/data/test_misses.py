"""A code that means "not seen" gives, once recoded to 0, what the same file with 0 gives."""

import pytest

import ucarepy
from tests.studies import triples
from ucarepy.data.histories import marked_earlier

CH = [
    "10110",
    "11000",
    "01011",
    "01100",
    "00101",
    "00110",
    "00011",
    "00100",
    "10001",
    "01000",
    "00010",
    "11101",
]
FREQ = [3, -2, 4, 2, 3, -1, 2, 5, 1, 4, 2, 2]
DEATHS = ["10D00", "011D0", "0010D", "01000", "10100", "00110", "1D000", "00100", "01D00", "11011"]


def coded(histories, code="2"):
    return [each.replace("0", code) for each in histories]


def table(histories, miss="0", heading="2011,2012,2013,2014,2015"):
    rows = [
        ",".join([*(miss if cell == "0" else cell for cell in ch), str(n), "fm"[i % 2], str(10 + i)])
        for i, (ch, n) in enumerate(zip(histories, FREQ, strict=False))
    ]
    return "\n".join([f"{heading},freq,sex,mass", *rows])


def test_a_fit_is_that_of_the_file_with_zeros(run_json, file):
    options = ["--by", "sex", "--phi", "~new+mass", "--p", "~1"]
    plain = run_json("fit", file(table(CH), "zero.csv"), *options)
    recoded = run_json("fit", file(table(CH, "2"), "two.csv"), "--recode", "2=0", *options)
    assert [recoded[key] for key in ("data", "models", "warnings")] == [
        plain[key] for key in ("data", "models", "warnings")
    ]
    assert "code 2 read as not seen" in recoded["input"]["notes"]


@pytest.mark.parametrize(
    ("histories", "miss", "options"),
    [
        (CH, "2", "--by sex --select-groups f --drop-occasions 1"),
        (CH, "2", "--gather 1-2 --suppress-first"),
        (CH, "99", ""),
        (CH, "99", "--collapse-states"),
        ([*CH[:-1], "00000"], "X", ""),
        ([each[:1] + "." + each[2:] for each in CH], "2", ""),
        (DEATHS, "2", "--recovered-code D --data-type joint"),
        (DEATHS, "2", "--recovered-code D --data-type recoveries"),
    ],
)
def test_the_same_histories_are_written(run, file, histories, miss, options):
    signed = (lambda text: text.replace(",-", ",")) if histories is DEATHS else str
    plain = run("convert", file(signed(table(histories)), "zero.csv"), *options.split())
    path = file(signed(table(histories, miss)), "coded.csv")
    recoded = run("convert", path, "--recode", f"{miss}=0", *options.split())
    assert (recoded.stdout, recoded.stderr) == (plain.stdout, plain.stderr)


def test_a_miss_hides_no_capture_in_the_same_period(run, file):
    dates = "2011-05-01,2011-06-01,2012-05-01,2012-06-01,2013-05-01"
    plain = run("convert", file(table(CH, "0", dates), "zero.csv"), "--period", "year")
    recoded = run("convert", file(table(CH, "2", dates), "two.csv"), "--period", "year", "--recode", "2=0")
    assert recoded.stdout == plain.stdout


@pytest.mark.parametrize(
    "transform",
    [
        lambda h: h,
        lambda h: h.drop_occasions([1]),
        lambda h: h.gather_occasions(["1-2"]),
        lambda h: h.suppress_first(),
        lambda h: h.split_captures(),
        lambda h: h.reverse(),
        lambda h: h.recode_states({"1": "Z"}),
    ],
)
def test_in_python_the_order_of_transforms_does_not_matter(transform):
    plain, two = transform(ucarepy.read(CH, freq=FREQ)), ucarepy.read(coded(CH), freq=FREQ)
    for recoded in (transform(two).recode_states({"2": "0"}), transform(two.recode_states({"2": "0"}))):
        assert (triples(recoded), marked_earlier(recoded)) == (triples(plain), marked_earlier(plain))


@pytest.mark.parametrize(
    "histories",
    [
        coded(CH[:6]) + CH[6:],
        [*coded(CH[:-1]), CH[-1]],
        [each.lstrip("0").rjust(5, "2") for each in CH],
        [each.lstrip("0").replace("0", "2").rjust(5, "0") for each in CH],
    ],
    ids=["some animals", "a stray 0", "before marking only", "after marking only"],
)
def test_beside_zeros_the_reading_is_stated(histories):
    recoded = ucarepy.read(histories, freq=FREQ).recode_states({"2": "0"})
    assert (triples(recoded), marked_earlier(recoded)) == (triples(ucarepy.read(CH, freq=FREQ)), 0)
    assert "taken for not seen" in recoded.origin.warnings[-1]


@pytest.mark.parametrize(("miss", "recode"), [("0", "3=0"), ("2", "3=0,2=0")])
def test_a_real_state_keeps_its_markings_and_fit_says_so(run_json, file, miss, recode):
    """The 3 + 4 + 3 animals of the first, third and fifth rows are marked in state 3 and seen again."""
    histories = [ch.replace("1", "3", 1) if row in (0, 2, 4, 7) else ch for row, ch in enumerate(CH)]
    fit = run_json("fit", file(table(histories, miss), "sites.csv"), "--recode", recode, "--phi", "~1")
    assert any("real state, so 10 animals first caught in it" in each for each in fit["warnings"])
    erased = dict(pair.split("=") for pair in recode.split(","))
    assert marked_earlier(ucarepy.read(coded(histories, miss), freq=FREQ).recode_states(erased)) == 10


def test_counts_of_sightings_are_recoded_and_collapsed(run, file):
    rows = "".join(f"0,{count},999\n" for count in range(1, 51))
    path = file(f"2011,2012,2013\n1,0,12\n{rows}", "counts.csv")
    written = run("convert", path, "--recode", "999=0", "--collapse-states").stdout
    assert written.splitlines()[1:] == ["010 50;", "101 1;"]
