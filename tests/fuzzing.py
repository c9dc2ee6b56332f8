"""Damage a sample of every format, and check that reading gives a result or a clear refusal.

`python -m tests.fuzzing ROUNDS` is the long version of what the tests run.
"""

import gzip
import io
import random
import re
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import shapely

import ucarepy
from tests.formats.layouts.test_tables import WITH_YEARS, WITHOUT_YEARS
from tests.formats.tables.test_binary_files import FILES
from tests.formats.test_saving import SAMPLES
from ucarepy.data.labels import Labels
from ucarepy.formats.covariates import read_covariates
from ucarepy.formats.geojson import read_area
from ucarepy.formats.writing.encoding import encode

PIECES = [
    *(bytes([byte]) for byte in b"019aZ.,;:\t\n\r \"'-+$*/\0\xff\x1a=[]{}"),
    *[
        b"/*",
        b"*/",
        b"NA",
        b"1e999",
        b"9" * 30,
        b"H:",
        b"S:",
        b"ch",
        b"freq",
        b"group",
        b"\xff\xfe",
        b"\xef\xbb\xbf",
    ],
    *["٣²é".encode(), b"proc chmatrix groups=2;", b"glabel(2)=x;", b"null", b"Total", b"\n\n", b"sep=;\n"],
]
SQUARE = shapely.box(1000, 1000, 1200, 1200)


def damage(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start = rng.randrange(len(data) + 1)
        stop, other = start + rng.choice([0, 1, 1, 3, 20]), rng.randrange(len(data) + 1)
        data[start:stop] = rng.choice(
            [rng.choice(PIECES), rng.choice(PIECES), b"", data[other : other + 12], rng.randbytes(1)]
        )
    return bytes(data)


def damage_workbook(data, rng):
    """Inside the archive, since its checksums would catch any damage from outside."""
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(content, "w") as new:
        target = rng.choice(
            [name for name in old.namelist() if re.search("sheet1|workbook|shared|content", name)]
        )
        for name in old.namelist():
            new.writestr(name, damage(old.read(name), rng) if name == target else old.read(name))
    return content.getvalue()


def targets(binary):
    """Files other than text take a process each, so they are slow."""

    def histories(**options):
        def read_and_write(path):
            study = ucarepy.read(path, **options)
            ucarepy.inspect(study).render("json")
            for kind in ("inp", "headed", "wide"):
                list(encode(study, kind)[0])

        return read_and_write

    def located(path):
        ucarepy.emigration(path, plots=SQUARE, kernel="gaussian:-1")  # Refused only once the table is read.

    for text, options in SAMPLES.values():
        yield text.encode(), histories(**options)
    for content in (WITH_YEARS | WITHOUT_YEARS).values():
        if binary or isinstance(content, str):
            yield content if isinstance(content, bytes) else content.encode(), histories()
    for kind in ("inp", "headed", "biomeco", "rmark", "wide"):
        yield SAMPLES["wide"][0].encode(), histories(input_format=kind)
    yield b'/* ucarepy labels 1: {"groups": ["a"], "states": {"1": "n"}} */\n11 1 2.5;\n10 3 4;', histories()
    yield b"proc chmatrix groups=1;\ntime interval 1 2;\n101 3;\nproc stop;", histories()
    yield (
        b'/* ucarepy labels 2: {"groups": ["a", "b"], "times": [1, 3], "unit": "day", '
        b'"group_codes": ["a", "b"], '
        b'"covariates": [{"name": "x", "levels": {"1": "n"}}], "factors": {"g": ["a", "b"]}} */\n'
        b"H: S: $COV:g COV:x\n11 1 a 1\n1. 3 b 1\n",
        histories(),
    )
    yield (
        b"proc chmatrix occasions=2 etype=Both;\ntime interval 1 2;\n1011 3 NA;\n1000 1 2,5;",
        histories(data_type="live-dead", covariate_names="x", by="x"),
    )
    yield b"id,2020-01,2020-02,2020-W09,mass\na,NB,0,B,1%\nb,12,B,.,2%\n", histories(collapse_states=True)
    yield (
        b"# x\nid,y,m,d,seen,dead,sp\na,2001,5,1,1,n,c\na,2001,6,1,NA,n,c\n"
        b"a,2002,6,1,y,y,c\n.,2002,1,1,1,n,d\n",
        histories(id="id", date="y,m,d", period="survey", seen="seen", dead="dead", where="sp=c"),
    )
    yield (
        b"id,date,site,a,b\nx1,2001-05-01,40213,y,n\nx1,2002-05-01,40100,n,n\nx2,2002-05-01,40100,n,y\n",
        histories(),
    )
    if binary:
        yield from (
            (path.read_bytes(), histories(id=1, date=2, period="year")) for path in FILES.glob("merged.*")
        )
        yield gzip.decompress((FILES / "frame.rds").read_bytes()), histories()
    yield b"id,t,s\na,S1,n\na,S3,s\nb,S2,n\n", histories(id="id", occasion="t", state="s")
    yield b"id,d\na,25/01/20\na,3 Feb 2020\n", histories(id=1, date=2, period="week")
    yield (
        b"occasion,rain,season\n1,0.5,wet\n2,NA,dry\n3,1,wet\n",
        lambda path: [
            each.values for each in read_covariates(path, Labels(("1", "2", "3"), (), ())).values()
        ],
    )
    yield shapely.to_geojson(SQUARE).encode(), lambda path: read_area(path, "plots")
    yield b"id,occasion,x,y\na,1,1010,1020.5\na,2,1100,1150\nb,1,1001,1199\n", located


def fuzz(path, rounds, seed, binary=True):
    """Returns how many inputs were read and how many refused. Any other outcome raises."""
    rng, outcomes, choices = random.Random(seed), [0, 0], list(targets(binary))
    for _ in range(rounds):
        sample, read = rng.choice(choices)
        data = (
            damage_workbook(sample, rng)
            if sample.startswith(b"PK") and rng.random() < 0.8
            else damage(sample, rng)
        )
        data = rng.choices(
            [data, damage(gzip.compress(sample), rng), rng.randbytes(rng.randrange(40))], [30, 1, 1]
        )[0]
        path.write_bytes(data)
        try:
            read(path)
            outcomes[0] += 1
        except ucarepy.InputError as refusal:
            assert refusal.cause and refusal.remedy and refusal.file, data  # noqa: PT017, PT018
            outcomes[1] += 1
        except Exception as error:
            error.add_note(f"while reading {data!r}")
            raise
    return outcomes


if __name__ == "__main__":
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        print("read {:,}, refused {:,}".format(*fuzz(Path(folder, "input"), int(sys.argv[1]), seed=2)))
