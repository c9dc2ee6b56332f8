"""The same study, saved the other ways people save it."""

import gzip

import pytest

import ucarepy
from tests.studies import triples

SAMPLES = {
    "inp": ("/* é */\n1010 1 0;\n0A11 0 2;\n1101 1 0;\n", {}),
    "headed": ("H: S: $COV:sex\n1010 1 mâle\n0A11 2 f\n1101 1 f\n", {"by": "sex"}),
    "biomeco": ("3 5\n$\n$\n1 0 1 0 1\n0 1 1 1 2\n1 1 0 1 1\n", {}),
    "rmark": ("ch,freq,sex,mass\n1010,1,mâle,7.5\n0A11,2,f,8.25\n1101,1,f,9.0\n", {"by": "sex"}),
    "wide": ("id,2001,2002,2003,sex,mass\na,1,0,1,mâle,7.5\nb,0,A,1,f,8.25\nc,1,1,0,f,9.0\n", {"by": "sex"}),
    "long": (
        "id,date,mass\né,2001-05-20,7.5\né,2003-06-01,8.0\nb,2002-05-14,9.0\n",
        {"id": "id", "date": "date", "period": "year"},
    ),
}
WAYS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "CRLF and Ctrl-Z": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "CR": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "a title": lambda text: "Dippers of the river, spring 2020\n" + text,
    "tabs": lambda text: text.replace(",", "\t").replace(" ", "\t"),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").replace(",", ",\xa0"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "letter case": lambda text: text.swapcase().replace("MÂLE", "mâle").replace("F", "f"),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_the_result_is_the_same(file, kind, way):
    text, options = SAMPLES[kind]
    plain, other = (ucarepy.read(file(content), **options) for content in (text, WAYS[way](text)))
    assert plain.origin.format == other.origin.format == kind
    assert (triples(other), other.occasions) == (triples(plain), plain.occasions)
