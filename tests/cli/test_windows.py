"""Windows as far as it can be played elsewhere: click's own branch for it, and the rules of its shells."""

import json
import ntpath
import os
import re
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

import ucarepy
from tests.studies import FIXTURES
from ucarepy.cli.main import main
from ucarepy.wording import shell_word


class Like:
    """A module with some names changed. Changing os.name itself would break pathlib."""

    def __init__(self, module, **changes):
        vars(self).update(vars(module) | changes)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURES / "histories.inp", "a.inp")
    return tmp_path


@pytest.fixture
def windows(folder, monkeypatch, run):
    run("--help")  # Imports every command.
    paths = Like(os.path, expanduser=ntpath.expanduser, expandvars=ntpath.expandvars)
    played = {"os": Like(os, name="nt", path=paths), "sys": Like(sys, platform="win32")}
    for name, module in list(sys.modules.items()):
        if name.startswith(("click.core", "click.utils", "ucarepy")) and vars(module).get("os") is os:
            monkeypatch.setattr(module, "os", played["os"])
    for name in ("ucarepy.cli.workers", "concurrent.futures.process"):
        monkeypatch.setattr(f"{name}.sys", played["sys"])
    for name, value in {"USERPROFILE": folder / "me", "USERNAME": "me", "DATA": folder}.items():
        monkeypatch.setenv(name, str(value))


@pytest.fixture
def started(windows, monkeypatch):
    """Run the program on sys.argv, as the script and `python -m` do."""

    class Program:
        name = "ucarepy"

        def main(self, args, **keywords):
            monkeypatch.setattr(sys, "argv", ["ucarepy", *args])
            main(**keywords)

    def start(words, status=0):
        result = CliRunner().invoke(Program(), words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr if status else result.stdout

    return start


def cmd(line):
    """The words that a program gets: cmd.exe fills in variables, and Microsoft's C runtime splits."""
    line = re.sub(r"%(\w+)%", lambda found: os.environ.get(found[1], found[0]), line)
    assert not re.search("[&|<>^]", "".join(line.split('"')[::2])), "cmd.exe would act on this"
    words, is_quoted, rest = [None], False, line
    while rest:
        if found := re.match(r'(\\*)"', rest):
            pairs, is_escaped = divmod(len(found[1]), 2)
            is_doubled = not is_escaped and is_quoted and rest[found.end() :].startswith('"')
            text, rest = "\\" * pairs + '"' * (is_escaped or is_doubled), rest[found.end() + is_doubled :]
            is_quoted ^= not (is_escaped or is_doubled)
        else:
            text, rest = rest[0], rest[1:]
        if text == " " and not is_quoted:
            words.append(None)
        else:
            words[-1] = (words[-1] or "") + text
    return [word for word in words if word is not None]


def powershell(line):
    """Likewise, for the words that PowerShell takes literally. Any other fails."""
    words = []
    for word in re.findall(r"""(?:"[^"]*"|'[^']*'|\S)+""", line):
        quote, inside = word[0], word[1:-1]
        if quote == "'":
            assert re.fullmatch("(?:[^'‘’]|'')*", inside), word
        elif quote == '"':
            assert not re.search(r"[`“”]|\$[\w{(?^$:]", inside), word
        else:
            assert not re.search(r"""[,;$`(){}@#&|<>"']|^-[^-]*[.:]""", word), word
        words.append(inside.replace(2 * quote, quote) if quote in "'\"" else word)
    return words


def bash(line):
    """With history expansion, as when pasted."""
    script = f"set -H -o history\nprintf '%s\\0' {line}\n"
    shown = subprocess.run(["bash"], input=script.encode(), capture_output=True, check=True).stdout
    return shown.decode().split("\0")[:-1]


needs_bash = pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
NAMES = ["a b", "a,b", "-a.b", "50% wet", "cost$", "$HOME", "US $x y", "wet!x", "a!b&c", 'St "A"', "O'Hara"]
NAMES += ["O’Hara!x", "O'Hara $x", "'a'", "`a`", "“a”", "a\\", "a\\\\b", "~a", "*", "a>1", "@a", "#a"]


def by_name(name):
    """A table with a column of that name, which has a value of that name."""
    cell = '"' + name.replace('"', '""') + '"'
    rows = [f"{ch},{cell}\n{ch},other\n" for ch in ("1100", "1010", "1111", "0110", "0101", "1000")]
    return f"ch,{cell}\n" + "".join(rows) * 5


@pytest.mark.parametrize(
    ("typed", "phi"),
    [
        ('--phi "~time"', "~time"),
        ("--phi ~group*time", "~group*time"),
        ("--phi '~time'", "~time"),
        ("--phi='~time'", "~time"),
        ("--phi '~group + time'", "~group+time"),
        ("--phi \"~I(group=='male')\"", "~I(group=='male')"),
    ],
)
def test_a_formula_arrives_as_typed(typed, phi, started, folder):
    (folder / "~group and time").touch()
    result = json.loads(started(cmd(f"fit a.inp {typed} --p '~1' --format json")))
    assert result["models"][0]["model"].replace(" ", "") == f"phi({phi})p(~1)"


def test_apostrophes_in_different_options_do_not_pair(started, file):
    path = file("ch,'90s,birds'\n110,a,b\n101,c,d\n", "a.csv")
    result = json.loads(started(cmd(f"inspect {path} --by '90s --by birds' --format json")))
    assert result["input"]["arguments"] == ["--by", "'90s", "--by", "birds'"]


def test_paths_are_expanded(started, folder):
    (folder / "me").mkdir()
    shutil.copy("a.inp", "me/b.inp")
    lines = started(["gof", "*.inp", "~/b.*", "%DATA%/**/b.inp", "--only", "cjs", "--format", "json"])
    files = [json.loads(line)["file"] for line in lines.splitlines()]
    assert files == ["a.inp", *[str(folder / "me" / "b.inp")] * 2]
    started(["power", "--like", "$DATA/a.i?p", "--replicates", "1", "-o", "~/power.json"])
    assert (folder / "me" / "power.json").exists()


def test_a_pattern_cannot_stand_for_another_file_or_for_several(started):
    for name in ("a1.inp", "a[1].inp"):
        shutil.copy("a.inp", name)
    assert json.loads(started(["inspect", "a[1].inp", "--format", "json"]))["file"] == "a[1].inp"
    assert "matches 3 files" in started(["inspect", "a*.inp"], status=2)


def test_arguments_given_from_python_are_left_alone(windows, run):
    assert "*.inp: cannot read" in run("inspect", "*.inp", status=1).stderr


def test_more_jobs_than_windows_allows(started):
    line = "power --animals 100 --replicates 2 --only cjs --format csv --jobs"
    assert started(cmd(f"{line} 62")) == started(cmd(f"{line} 1"))


def printed_command(report):
    """It ends the answer, and a blank line parts that from the tests."""
    return report[report.index("  ucarepy fit") :].split("\n\n")[0]


@pytest.mark.parametrize("name", NAMES)
def test_the_advice_runs_as_printed(name, started, file):
    path = file(by_name(name), f"{name}.csv").name
    result = ucarepy.gof(ucarepy.read(path, by=name, where={name: name}))
    printed = printed_command(result.render())
    for words in dict.fromkeys(tuple(shell(printed)[1:]) for shell in (cmd, powershell)):
        fitted = json.loads(started([*words, "--format", "json"]))
        assert fitted["file"].removeprefix("./") == path
        assert fitted["data"]["groups"] == [{"name": name, "animals": 30}]


@pytest.mark.parametrize("shell", [cmd, powershell, pytest.param(bash, marks=needs_bash)])
@pytest.mark.parametrize("path", [r"C:\my data\a.inp", r"\\host\c$\my data\a.inp", r"..\R&D\a.inp"])
@pytest.mark.long
def test_one_spelling_of_a_path_serves_every_shell(path, shell, windows):
    shutil.copy("a.inp", path)
    advised = shell(ucarepy.gof(path).verdict.command)[2]
    assert ntpath.normpath(advised) == path


@needs_bash
def test_words_survive_a_posix_shell():
    words = [*NAMES, "", "a\\$b", "tag!=0", "a$'b'", "$(a)", "{a,b}", "=a"]
    assert bash(" ".join(map(shell_word, words))) == words


@needs_bash
@pytest.mark.parametrize("name", ["a b", "O'Hara $x", 'St "A"', "a\\\\b"])
def test_a_command_cut_into_lines_keeps_its_words(name, folder, file):
    path = file(by_name(name), f"a long name for a study of {name}.csv").name
    report = ucarepy.gof(ucarepy.read(path, by=name)).render()
    printed = printed_command(report)
    assert "\\\n" in printed
    assert bash(printed)[:5] == ["ucarepy", "fit", path, "--by", name]


@pytest.mark.parametrize("shell", [cmd, powershell, pytest.param(bash, marks=needs_bash)])
def test_the_record_of_options_serves_every_shell(shell, file, run):
    options = ["--by", "a b", "--where", "a b=other", "--intervals", "1,2,1"]
    page = run("inspect", file(by_name("a b"), "a.csv"), *options, "--format", "markdown").stdout
    assert shell(re.search("read with (.*); SHA", page)[1]) == options
