import csv
import gzip
import io
import json
import shlex

import pytest

import ucarepy
from tests.studies import FIXTURES
from ucarepy.cli.main import COMMANDS

STUDY, SITES = FIXTURES / "histories.inp", FIXTURES / "sites.inp"
CONTRACT = "test group occasion state statistic df z estimate n p_value method g2 p_permutation p_exact note"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_shows_an_example(run, command):
    assert f"  ucarepy {''.join(command) or 'gof'} " in run(*command, "--help").stdout


def test_the_json_contract(run_json):
    result = run_json("gof", STUDY)
    assert (result["schema"], result["version"], result["seed"], result["warnings"]) == (
        1,
        ucarepy.__version__,
        1,
        [],
    )
    assert result["data"] == run_json("inspect", STUDY)["data"]
    assert result["data"]["groups"] == [{"name": "female", "animals": 700}, {"name": "male", "animals": 700}]
    assert list(result["tests"][0])[:15] == CONTRACT.split()
    assert set(result["c_hat"]) == {"omnibus", "fletcher", "pearson", "deviance", "calibrated"}
    assert set(result["verdict"]) >= {"heterogeneity", "trap_response", "transience", "summary"}
    overall = {
        row["test"]: row["p_value"] for row in result["tests"] if row["group"] is row["occasion"] is None
    }
    assert set(overall) == {row["test"] for row in result["tests"]} - {"gamma"}
    assert (len(overall), None in overall.values()) == (16, False)


def test_the_report_fits_about_one_screen_and_details_add_the_tables(run):
    lines = run("gof", STUDY).stdout.splitlines()
    assert len(lines) <= 50 + 10  # The table of causes, with its key, takes ten.
    assert max(len(line) for line in lines if str(STUDY) not in line) <= 80
    assert "3.SM, occasion 2, group female, pooled" in run("gof", STUDY, "--details").stdout


@pytest.mark.parametrize(
    ("only", "tests", "fletcher"),
    [
        ("cjs", 8, False),
        ("heterogeneity", 5, False),
        ("chat", 0, True),
        ("verdict", 5, False),
        ("cjs,chat", 8, True),
    ],
)
def test_only(run_json, only, tests, fletcher):
    result = run_json("gof", STUDY, "--only", only)
    assert (len({row["test"] for row in result["tests"]}), result["c_hat"]["fletcher"] is not None) == (
        tests,
        fletcher,
    )
    assert (result["verdict"]["heterogeneity"] is not None) == (only == "verdict")


def test_occasion_labels_reach_every_format(run):
    arguments = ["gof", FIXTURES / "captures.csv", "--id", "id", "--occasion", "occasion", "--only", "cjs"]
    for kind in ("table", "json", "csv", "markdown", "latex", "html"):
        assert "2004" in run(*arguments, "--details", "--format", kind).stdout


def test_gzip_on_standard_input(run, run_json):
    piped = json.loads(run("gof", "-", "--format", "json", input=gzip.compress(STUDY.read_bytes())).stdout)
    assert piped["tests"] == run_json("gof", STUDY)["tests"]


def test_exit_statuses(run, file):
    run("gof", STUDY, "--check", "--only", "cjs", status=3)
    run("gof", file("111 30;\n110 30;\n011 30;\n010 30;"), "--check", status=0)
    refused = run("gof", file("101 1;\n1?1 1;"), status=1)
    assert (refused.stdout, refused.stderr.count("\n"), "study.txt, line 2" in refused.stderr) == (
        "",
        1,
        True,
    )
    assert "--collapse-states" in run("gof", SITES, "--only", "cjs", status=1).stderr
    for wrong in (
        ["--only", "cj"],
        ["--alpha", "2"],
        ["-o", "report.docx"],
        ["--plot", "a.bmp"],
        ["--recode", "A"],
    ):
        run("gof", STUDY, *wrong, status=2)


def test_warnings_go_to_standard_error(run, file):
    result = run("gof", file("1.1 3;"), "--format", "csv")
    assert "not sampled" in result.stderr
    assert "not sampled" not in result.stdout


def test_several_files_go_on_past_a_bad_one(run, file):
    one, two = file("", "one.inp"), file("", "two.inp")
    for path, moves in ((one, ()), (two, [(0.7, 0.3)] * 2)):
        ucarepy.write(
            ucarepy.simulate(ucarepy.Design(animals=400, occasions=4, transients=0.6, moves=moves)), path
        )
    files = [one, file("nonsense"), two]
    as_json = run("gof", *files, "--format", "json", "--check", status=1)
    assert [json.loads(line)["file"] for line in as_json.stdout.splitlines()] == [str(one), str(two)]
    assert "study.txt" in as_json.stderr
    table = csv.DictReader(io.StringIO(run("gof", *files, "--format", "csv", status=1).stdout))
    assert {row["file"] for row in table} == {str(one), str(two)}
    for kind in ("table", "markdown", "latex", "html"):
        assert "Comparison" in run("gof", one, two, "--format", kind).stdout


@pytest.mark.parametrize(
    ("name", "start"),
    [("r.json", b"{"), ("r.csv", b"test,"), ("r.md", b"# "), ("r.tex", b"\\doc"), ("r.txt", b"Good")],
)
def test_the_extension_picks_the_format(run, tmp_path, name, start):
    assert run("gof", STUDY, "--only", "cjs", "-o", tmp_path / name).stdout == ""
    assert (tmp_path / name).read_bytes().startswith(start)


def test_plot(run, tmp_path):
    run("inspect", STUDY, "--plot", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_transforms_apply_in_their_order(run, file):
    path = file("A0B1 2 0;\n0BA0 -1 0;\n1111 0 5;")
    options = "--groups x,y --reverse --gather 2-3 --recode A=1,B=1 --select-groups x --to rmark"
    assert run("convert", path, *options.split()).stdout == "ch\tfreq\tstudy_group\n010\t1\tx\n111\t2\tx\n"


def test_no_command_overwrites_its_input(run, file):
    path = file("2001,2002\n1,1\n", "study.csv")
    for command in ("gof", "convert"):
        assert "overwrite" in run(command, path, "-o", path, status=1).stderr
    assert path.read_text() == "2001,2002\n1,1\n"


@pytest.mark.parametrize(
    "wrong",
    ["--scenario XX", "--scenario HC1 --p 0.3", "--animals 5 --cohorts 1,2", "--cohorts 1.5", "--phi x"],
)
def test_simulate_refuses_contradictions(run, wrong):
    assert run("simulate", *wrong.split(), status=2).stdout == ""


def test_power_like_a_study_with_a_fault_added(run_json):
    result = run_json(
        "power", "--like", STUDY, "--pool-groups", "--transients", 0.5, "--replicates", 3, "--only", "cjs"
    )
    assert (result["truth"]["transience"], result["rejections"][0]["rate"], len(result["designs"])) == (
        True,
        1,
        1,
    )


def test_a_file_named_like_an_option_is_advised_as_a_path(file, tmp_path, monkeypatch, run, run_json):
    monkeypatch.chdir(tmp_path)
    name = file((FIXTURES / "histories.inp").read_bytes(), "-x.inp").name
    command = json.loads(run("gof", "--format", "json", "--", name).stdout)["verdict"]["command"]
    assert command == ucarepy.gof(name).verdict.command
    assert run_json(*shlex.split(command)[1:])["file"] == "./-x.inp"


def test_a_value_may_start_with_a_hyphen(file, run_json):
    rows = [f"{ch},9,{group}\n" for ch in ("1100", "1010", "1111", "0110", "0101") for group in ("-a", "b")]
    path = file("ch,freq,-g\n" + "".join(rows), "a.csv")
    command = run_json("gof", path, "--by=-g", "--select-groups=-a")["verdict"]["command"]
    assert run_json(*shlex.split(command)[1:])["data"]["groups"] == [{"name": "-a", "animals": 45}]


def test_a_transform_without_its_value_is_refused(run):
    refusal = run("inspect", FIXTURES / "histories.inp", "--select-groups", status=2)
    assert "requires an argument" in refusal.stderr


@pytest.mark.parametrize("report", ["./p.svg", "folder/../p.svg", "link.json"])
@pytest.mark.parametrize("command", ["gof", "inspect", "fit", "closed", "abundance"])
def test_a_plot_and_a_report_cannot_be_one_file(run, tmp_path, monkeypatch, command, report):
    """The input does not exist, so the refusal comes before any work."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    (tmp_path / "link.json").symlink_to("p.svg")
    result = run(command, "absent.inp", "--plot", "p.svg", "-o", report, "--format", "json", status=2)
    assert "would be one file" in result.stderr
