"""Damage a sample of every format, and check that reading gives a result or a clear refusal.

`python -m tests.fuzzing ROUNDS` is the long version of what the tests run.
"""

import gzip
import io
import random
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import shapely

import ucarepy
from tests.formats.test_saving import SAMPLES
from tests.formats.test_tables import WITH_YEARS, WITHOUT_YEARS
from ucarepy.formats.covariates import read_covariates
from ucarepy.formats.geojson import read_area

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
            [name for name in old.namelist() if "sheet1" in name or "workbook" in name or "shared" in name]
        )
        for name in old.namelist():
            new.writestr(name, damage(old.read(name), rng) if name == target else old.read(name))
    return content.getvalue()


def targets():
    def histories(**options):
        return lambda path: ucarepy.inspect(ucarepy.read(path, **options)).render("json")

    def located(path):
        ucarepy.emigration(path, plots=SQUARE, kernel="gaussian:-1")  # Refused only once the table is read.

    for text, options in SAMPLES.values():
        yield text.encode(), histories(**options)
    for content in (WITH_YEARS | WITHOUT_YEARS).values():
        yield content if isinstance(content, bytes) else content.encode(), histories()
    for kind in ("inp", "headed", "biomeco", "rmark", "wide"):
        yield SAMPLES["wide"][0].encode(), histories(input_format=kind)
    yield b'/* ucarepy labels 1: {"groups": ["a"], "states": {"1": "n"}} */\n11 1 2.5;\n10 3 4;', histories()
    yield b"proc chmatrix groups=1;\ntime interval 1 2;\n101 3;\nproc stop;", histories()
    yield b"id,t,s\na,S1,n\na,S3,s\nb,S2,n\n", histories(id="id", occasion="t", state="s")
    yield b"id,d\na,25/01/20\na,3 Feb 2020\n", histories(id=1, date=2, period="week")
    yield (
        b"occasion,rain,season\n1,0.5,wet\n2,NA,dry\n3,1,wet\n",
        lambda path: read_covariates(path, ["1", "2", "3"]),
    )
    yield shapely.to_geojson(SQUARE).encode(), lambda path: read_area(path, "plots")
    yield b"id,occasion,x,y\na,1,1010,1020.5\na,2,1100,1150\nb,1,1001,1199\n", located


def fuzz(path, rounds, seed):
    """Returns how many inputs were read and how many refused. Any other outcome raises."""
    rng, outcomes, choices = random.Random(seed), [0, 0], list(targets())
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
