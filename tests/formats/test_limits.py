import bz2
import gzip
import io
import subprocess
import sys
import zipfile

import pytest

import ucarepy


@pytest.mark.parametrize(
    ("make", "limit", "options"),
    [
        (lambda n: "1" * n + " 1;", 1000, {}),
        (lambda n: "1," * (n - 1) + "1\n", 1000, {}),
        (lambda n: "11" + " 2" * n + ";", 1000, {}),
        (lambda n: f"11 {n};", 10**9, {}),
        (lambda n: "ch,g\n" + "".join(f"11,g{i}\n" for i in range(n)), 1000, {"by": "g"}),
        (
            lambda n: "id,t,s\n" + "".join(f"a,{i},s{i}\n" for i in range(n)),
            35,
            {"id": "id", "occasion": "t", "state": "s"},
        ),
    ],
)
def test_each_limit_is_accepted_and_one_more_refused(file, make, limit, options):
    assert ucarepy.read(file(make(limit)), **options).animals
    with pytest.raises(ucarepy.InputError, match=f"{limit:,}"):
        ucarepy.read(file(make(limit + 1)), **options)


def expanding_workbook():
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/a.xml", "w") as member,
    ):
        for _ in range(210):
            member.write(b" " * 10**6)
    return content.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: gzip.compress(b"1" * 2**24) * 200, [], "limit of 2 GB"),
        (lambda: bz2.compress(b"X\n\0\0\0\3" + bytes(210 * 10**6), 1), [], "limit is 200 MB"),
        (expanding_workbook, [], "limit is 200 MB"),
        (lambda: "id,year\na,2001\na,20020000000\n", ["--id", "id", "--occasion", "year"], "limit is 1,000"),
    ],
)
@pytest.mark.long
def test_what_expands_hugely_is_refused_under_a_memory_and_cpu_cap(file, make, options, message):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    command = [sys.executable, "-m", "ucarepy", "gof", file(make()), *options]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    assert (result.returncode, message in result.stderr) == (1, True), result.stderr
