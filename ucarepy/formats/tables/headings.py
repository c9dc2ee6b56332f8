"""What a column's heading says about it."""

import re
from collections.abc import Sequence

from ucarepy.formats.dates import month_number

_WORDS = {
    "animal": "animal individual indiv ind ring ringnr ringno band bandno tag pit mark bird fish chip "
    "birdid tagid ringid animalid bague individu ringnummer ringnumber anilla",
    "id": "id name code",
    "place": "site plot trap station colony location locality net nest brood box area pond transect observer",
    "occasion": "occasion occ session period visit survey sample event trip night year yr season annee année",
    "date": "date day datum fecha time timestamp datetime",
    "seen": "seen detected detection detect det captured capture caught observed obs present "
    "presence encountered encounter sighted resighted sighting sightings count y",
    "dead": "dead died death killed mortality",
    "trait": "sex sexe gender male female age adult juvenile group cohort species treatment mass weight "
    "length size svl tarsus wing freq frequency counts count n number total sum captures note notes comment "
    "comments lost status",
}
_CALENDAR = re.compile(
    "spring|summer|autumn|fall|winter|wet|dry|early|late|am|pm|morning|evening|"
    "mon(day)?|tue(sday)?|wed(nesday)?|thu(rsday)?|fri(day)?|sat(urday)?|sun(day)?|"
    "first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth|ii|iii|iv|vi|vii|viii|ix|xi|xii"
)


def words_of(heading: str) -> list[str]:
    """`Tag_ID` and `tagID` are both "tag", "id"."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def names(heading: str, *kinds: str) -> bool:
    """Whether a heading has a word for one of these kinds of thing."""
    return any(word in _WORDS[kind].split() for word in words_of(heading) for kind in kinds)


def names_only(heading: str, kind: str) -> bool:
    words = [word for word in words_of(heading) if word not in ("is", "was")]
    return bool(words) and all(word in _WORDS[kind].split() for word in words)


def names_an_id(heading: str) -> bool:
    return names_only(heading, "id") or (
        names(heading, "animal") and not names(heading, "place", "occasion", "date", "trait")
    )


def names_no_occasion(heading: str) -> bool:
    return len(heading) > 1 and names(heading, "animal", "id", "place", "dead", "trait")


def label_family(label: str) -> frozenset[str] | None:
    """What the labels of one series share: nothing for years, dates and seasons; "y" for y1, y2, ...

    None for a label with no number and nothing of the calendar in it.
    """
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[0-9])-?[TW](?=[0-9])", "", label).casefold())
    others = frozenset(word for word in words if not month_number(word) and not _CALENDAR.fullmatch(word))
    return others if re.search("[0-9]", label) or (words and not others) else None


def are_made_up(headings: Sequence[str]) -> bool:
    """Whether there are none, or only those that R and pandas invent, or A, B, C."""
    if all(re.fullmatch(r"[VX]?[0-9]+", heading) for heading in headings):
        return True
    return all(len(heading) <= 1 or _CALENDAR.fullmatch(heading.casefold()) for heading in headings)
