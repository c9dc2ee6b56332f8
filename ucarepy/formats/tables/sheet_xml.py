"""What calamine leaves out of a sheet. Errors, and formulas with no stored result, would pass for blanks."""

import io
import re
import zipfile
from xml.etree import ElementTree

Range = tuple[tuple[int, int], tuple[int, int]]
Texts = dict[tuple[int, int], str]
"""By row and column, from 0."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_UNREAD_IN_XLSX = re.compile(rb"t=.e[\"']|(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)\s*(?!<(?:\w+:)?v>[^<])")


def unread_cells(archive: zipfile.ZipFile, sheet: str) -> tuple[Texts, list[Range]]:
    """The text of those cells, and for an ods file the merged cells."""
    if "content.xml" in archive.namelist():
        return _in_ods(archive.read("content.xml"), sheet)
    if "xl/workbook.xml" in archive.namelist():
        return _in_xlsx(archive.read(_member(archive, sheet))), []
    return {}, []


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    entries = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = next(entry for entry in entries if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _in_xlsx(xml: bytes) -> Texts:
    texts: Texts = {}
    if not _UNREAD_IN_XLSX.search(xml):
        return texts
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            for cell in element:
                formula, result = cell.findtext("{*}f"), cell.findtext("{*}v")
                if cell.get("t") == "e":
                    texts[_place(cell.get("r", ""))] = result or "#ERROR"
                elif formula is not None and not result and cell.get("t") != "str":
                    texts[_place(cell.get("r", ""))] = f"={formula}"
            element.clear()
    return texts


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _in_ods(xml: bytes, sheet: str) -> tuple[Texts, list[Range]]:
    texts: Texts = {}
    merged: list[Range] = []
    if b"-spanned" not in xml and b'value-type="error"' not in xml:
        return texts, merged
    table = next(
        t for t in ElementTree.fromstring(xml).iter(f"{_TABLE}table") if t.get(f"{_TABLE}name") == sheet
    )
    i = 0
    for row in table.iter(f"{_TABLE}table-row"):
        j = 0
        for cell in row:
            down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down > 1 or across > 1:
                merged.append(((i, j), (i + down - 1, j + across - 1)))
            if "error" in cell.attrib.values():
                texts[i, j] = "".join(cell.itertext()) or "#ERROR"
            j += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        i += int(row.get(f"{_TABLE}number-rows-repeated", 1))
    return texts, merged
