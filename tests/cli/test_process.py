"""What only a real process shows: signals, pipes, encodings and imports."""

import os
import signal
import subprocess
import sys

import pytest

from tests.studies import FIXTURES
from ucarepy.cli.workers import workers

UCAREPY, STUDY = [sys.executable, "-m", "ucarepy"], FIXTURES / "histories.inp"
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's devices and signals")


def ucarepy(*arguments, **keywords):
    return subprocess.run(
        [*UCAREPY, *arguments], **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | keywords
    )


def on_terminal(*arguments, until=None, **environment):
    """The exit status and all that was shown. With `until`, Ctrl-C is pressed once that has appeared."""
    controller, terminal = os.openpty()
    env = os.environ | {"TERM": "xterm", "NO_COLOR": "", "COLUMNS": "80"} | environment
    with subprocess.Popen(
        [*UCAREPY, *arguments], stdout=terminal, stderr=terminal, env=env, start_new_session=True
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(controller, 1 << 16):
                shown += chunk
                if until and until in shown:
                    os.killpg(process.pid, signal.SIGINT)
                    until = None
        except OSError:  # How Linux says that the other end has closed.
            os.close(controller)
    return process.returncode, shown


def test_version():
    assert ucarepy("--version").stdout.split()[0] == b"ucarepy"


def test_a_console_that_is_not_utf8(file):
    result = ucarepy("gof", file("111 3;\n1.1 2;", "猫.inp"), env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (result.returncode, result.stdout.isascii(), b"c-hat" in result.stdout) == (0, True, True)


@posix
def test_styles_only_on_a_terminal_that_wants_them():
    assert b"\x1b[1m" in on_terminal("inspect", STUDY)[1]
    assert b"\x1b" not in on_terminal("inspect", STUDY, NO_COLOR="1")[1]


CODES = "\x1b[31mred\x9b2J\x07é"


@pytest.fixture
def coded(file):
    return file(f"ch,freq,group\n1010,3,{CODES}\n0110,2,b\n", "coded.csv")


@posix
@pytest.mark.parametrize(
    "words",
    [
        *(f"inspect --format {kind}" for kind in ("table", "json", "csv", "markdown", "latex", "html")),
        *(f"convert --to {kind}" for kind in ("inp", "wide", "rmark")),
        "gof --format csv",
        "gof --format csv -o /dev/stdout",
    ],
)
@pytest.mark.long
def test_a_files_control_codes_do_not_reach_a_terminal(words, coded):
    status, shown = on_terminal(*words.split(), coded, TERM="dumb")
    assert (status, b"31mred" in shown) == (0, True)
    assert not set(shown.decode()) & set("\x1b\x9b\x07")


@posix
def test_a_usage_error_does_not_pass_on_the_codes_in_a_name():
    status, shown = on_terminal("inspect", STUDY, f"{CODES}.inp")
    assert (status, rb"\x1b[31mred\x9b2J\x07" in shown) == (2, True)


@pytest.mark.parametrize("words", ["gof --format csv", "convert --to wide"])
def test_pipes_and_files_keep_control_codes(words, coded, tmp_path):
    piped = ucarepy(*words.split(), coded).stdout
    ucarepy(*words.split(), coded, "-o", tmp_path / "out.csv")
    assert CODES.encode() in piped
    assert (tmp_path / "out.csv").read_bytes() == piped


@posix
def test_ctrl_c_during_a_progress_bar_leaves_no_file(tmp_path):
    arguments = [
        "power",
        "--scenario",
        "C1",
        "--replicates",
        "9000",
        "--jobs",
        "2",
        "-o",
        tmp_path / "a.json",
    ]
    status, shown = on_terminal(*arguments, until=b"Simulating")
    assert (status, b"Traceback" in shown, list(tmp_path.iterdir())) == (130, False, [])


def test_a_closed_pipe_is_silent_and_keeps_the_status():
    reader, writer = os.pipe()
    os.close(reader)
    result = ucarepy("gof", STUDY, "--check", stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (3, b"")


@posix
def test_a_full_disk_and_an_unwritable_path(tmp_path):
    import resource

    with open("/dev/full", "wb") as full:
        results = [ucarepy("convert", STUDY, stdout=full)]
    results.append(
        ucarepy(
            "convert",
            STUDY,
            "-o",
            tmp_path / "a.inp",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)),
        )
    )
    results.append(ucarepy("convert", STUDY, "-o", tmp_path / "missing" / "a.inp"))
    for result in results:
        assert (result.returncode, result.stderr.count(b"\n"), b"cannot write" in result.stderr) == (
            1,
            1,
            True,
        )
    assert list(tmp_path.iterdir()) == []


def test_a_screening_of_an_inp_file_imports_nothing_heavy():
    command = [
        sys.executable,
        "-X",
        "importtime",
        *UCAREPY[1:],
        "gof",
        STUDY,
        "--only",
        "cjs,heterogeneity,chat",
    ]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.split("|")[-1].strip() for line in lines}
    assert "numpy" in imported
    assert not imported & {
        "pandas",
        "matplotlib",
        "scipy.stats",
        "scipy.optimize",
        "scipy.sparse",
        "jinja2",
        "openpyxl",
        "shapely",
    }


def redirected(redirection, *arguments):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *UCAREPY, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@posix
@pytest.mark.parametrize(
    ("redirection", "arguments", "cause"),
    [
        (">&-", ["convert", STUDY], "standard output is closed"),
        (">/dev/full", ["--version"], "cannot write the output"),
        ("<&-", ["convert", "-"], "standard input: cannot read"),
    ],
)
def test_a_stream_that_cannot_be_used_gets_one_message(redirection, arguments, cause):
    result = redirected(redirection, *arguments)
    assert (result.returncode, result.stderr.count("\n"), cause in result.stderr) == (1, 1, True)


@posix
def test_streams_that_are_not_needed_may_be_closed_or_full(file, tmp_path):
    output = tmp_path / "out.inp"
    assert redirected("<&- >&- 2>&-", "convert", file("110 2;\n000 1;"), "-o", output).returncode == 0
    assert output.read_text().endswith("110 2;\n")
    assert redirected("2>/dev/full", "unknown").returncode == 2


@posix
def test_standard_output_may_be_neither_the_plot_nor_the_input(file, tmp_path):
    study, plot = file("110 2;"), tmp_path / "p.svg"
    assert redirected(f">'{plot}'", "inspect", study, "--plot", plot).returncode == 2
    assert (redirected(f">>'{study}'", "convert", study).returncode, study.read_text()) == (1, "110 2;")


def test_ctrl_c_waits_until_the_tasks_are_queued():
    queued = []

    def tasks():
        for number in range(3):
            signal.raise_signal(signal.SIGINT)
            queued.append(number)
            yield number

    with workers(2) as executor, pytest.raises(KeyboardInterrupt):
        executor.map(abs, tasks())
    assert queued == [0, 1, 2]
