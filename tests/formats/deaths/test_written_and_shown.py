"""Writing deaths, reading them back, and what `inspect` shows of them."""

import re

import pytest

import ucarepy
from tests.studies import triples

PAIRS = ["101000", "101100", "110000", "001011", "001000", "000010"]


def study(kind, **options):
    return ucarepy.read(PAIRS, freq=[5, 4, 3, 2, 7, 6], group=list("112212"), data_type=kind, **options)


def facts(histories):
    data = ucarepy.inspect(histories).to_dict()["data"]
    return triples(histories), data["data_type"], data["intervals"], data["occasion_labels"]


@pytest.mark.parametrize("intervals", [None, [2, 1], [1, 2, 5]])
@pytest.mark.parametrize(
    ("kind", "format"),
    [("joint", "inp"), ("joint", "headed"), ("recoveries", "inp"), ("recoveries", "matrix")],
)
def test_a_comment_brings_all_back(tmp_path, kind, format, intervals):
    histories, path = study(kind, intervals=intervals), tmp_path / "out"
    ucarepy.write(histories, path, format=format)
    assert "ucarepy labels 3" in path.read_text()
    assert facts(ucarepy.read(path)) == facts(histories)


@pytest.mark.parametrize("format", ["rmark", "wide", "biomeco"])
def test_other_formats_say_how_to_read_them(tmp_path, run, run_json, format):
    source, path = tmp_path / "in.inp", tmp_path / "out"
    ucarepy.write(study("joint", intervals=[1, 1, 4]), source)
    warned = " ".join(run("convert", source, "--to", format, "-o", path).stderr.split())
    options = " ".join(re.findall(r"read it with (--\S+ [\w,]+)", warned)).split()
    assert options == ["--data-type", "joint", "--intervals", "1,1,4"]
    read_back, original = run_json("inspect", path, *options), run_json("inspect", source)
    assert all(read_back[key] == original[key] for key in ("recoveries", "counts"))
    assert read_back["data"]["intervals"] == [1, 1, 4]


@pytest.mark.parametrize("format", ["inp", "headed"])
def test_years_states_and_an_unsearched_interval_are_kept(file, tmp_path, format):
    text = "id,2001,2002,2004\na,north,dead,0\nb,north,south,dead\nc,0,south,north\n"
    histories, path = ucarepy.read(file(text), recovered_code="dead").drop_covariates(), tmp_path / "out"
    with pytest.warns(UserWarning, match="Nobody looked"):
        ucarepy.write(histories, path, format=format)
    assert facts(ucarepy.read(path)) == facts(histories)
    live = ucarepy.read(path, data_type="live-dead")
    assert (live.occasions, live.states) == (("2001", "2002", "2004"), ("north", "south"))
    assert [history for history, *_ in triples(live)] == ["021", "100", "120"]


def test_what_a_matrix_cannot_hold(tmp_path):
    with pytest.raises(ucarepy.InputError, match="--data-type recoveries"):
        ucarepy.write(study("joint"), tmp_path / "out", format="matrix")
    with_loss = ucarepy.read(["1100", "1000"], freq=[2, -1], data_type="recoveries")
    with pytest.warns(UserWarning, match="1 animal lost at marking"):
        ucarepy.write(with_loss, tmp_path / "out", format="matrix")
    assert (tmp_path / "out").read_text().endswith("group=1;\n2 0;\n2;\n")


def test_inspect_gives_the_recovery_matrix():
    result = ucarepy.inspect(study("joint"))
    payload = result.to_dict()
    assert (payload["data"]["recovered"], payload["data"]["intervals"]) == (9, [1, 1, 1])
    assert [each["group"] for each in payload["recoveries"]] == [None, "1", "2"]
    overall = payload["recoveries"][0]
    assert (overall["marked"], overall["never"]) == ([12, 9, 6], [5, 7, 6])
    assert overall["recovered"] == [[3, 4, 0], [0, 0, 2], [0, 0, 0]]
    assert result.to_frame()["recovered_2"].tolist() == [4, 0, 0, 4, 0, 0, 0, 0, 0]
    assert "m-array" in result.render()
    assert "m-array" not in ucarepy.inspect(study("recoveries")).render()


def test_forty_years_fit_every_format(file, run, tmp_path):
    rows = "".join(f"{'12 ' * (40 - i)};\n" for i in range(40))
    path = file(f"recovery matrix group=1;\n{rows}{'1000 ' * 40};")
    text = run("inspect", path, "--plot", tmp_path / "figure.png").stdout
    assert max(map(len, text.splitlines()[1:])) <= 100
    assert text.split().count("12") >= 820
    for format in ("html", "markdown", "latex"):
        assert "Recovery matrix" in run("inspect", path, "--format", format).stdout
