"""Simulated studies as ecologists keep them, a row per capture, and a user who types what is suggested.

The generator shares nothing with the readers, so that it measures them.
"""

import csv
import io
import json
import random
import re
import shlex
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta

from click.testing import CliRunner

from ucarepy.cli.main import main as command_line

OUTCOMES = ("right", "refused", "warned", "silent")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Each style, and its order of day and month where only the numbers can tell it. A bar parts columns.
DATE_STYLES = [
    ("{y}-{m:02}-{d:02}", None),
    ("{y}-{m:02}-{d:02} {time}:00", None),
    ("{d:02}/{m:02}/{y}", "dmy"),
    ("{d:02}/{m:02}/{y} {time}", "dmy"),
    ("{d}.{m}.{y}", "dmy"),
    ("{m}/{d}/{y}", "mdy"),
    ("{m}/{d}/{yy:02}", "mdy"),
    ("{d}-{month}-{yy:02}", None),
    ("{y}|{m}|{d}", "ymd"),
    ("{d}|{m}|{y}", "dmy"),
]
# Plain, then French, German and Spanish.
HEADINGS = {
    "id": ("ring ID Tag animal_id BandNo individual", "bague", "Ringnummer", "anilla"),
    "date": ("date Date capture_date DateCaught", "date_capture", "Datum", "fecha"),
    "y": ("year Year yr", "année", "Jahr", "año"),
    "m": ("month Month mo", "mois", "Monat", "mes"),
    "d": ("day Day", "jour", "Tag", "día"),
    "length": ("length SVL TL_mm", "longueur", "Länge", "longitud"),
    "mass": ("mass Weight wt_g", "poids", "Gewicht", "peso"),
    "wing": ("wing wing_mm", "aile", "Flügel", "ala"),
    "tarsus": ("tarsus Tarsus_mm", "tarse", "Tarsus", "tarso"),
    "sex": ("sex Sex", "sexe", "Geschlecht", "sexo"),
    "site": ("site Plot trap", "lieu", "Ort", "sitio"),
    "observer": ("observer Ringer", "observateur", "Beringer", "observador"),
    "notes": ("notes Comments", "remarques", "Bemerkung", "notas"),
    "row": ("no record RecordID", "n°", "Nr", "registro"),
}
NOTES = ("moulting", "tick on ear", "wet, released early", "tag checked; ok", "see photo 12", "escaped?")


@dataclass
class FieldTable:
    content: bytes
    truth: Counter  # Histories such as "0110", without the occasions on which nobody was caught.
    kinds: tuple
    hidden_order: str | None  # The order of day and month, if the file itself cannot tell it.
    description: str


@dataclass
class Reading:
    options: dict = field(default_factory=dict)
    refusals: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    histories: Counter | None = None


def visits(rng, occasions):
    """The days of fieldwork of each occasion, from day 0. Up to two days running may be skipped."""
    longest, spacing = rng.randint(1, 10), rng.choice([14, 21, 30, 45, 61, 91, 182, 365])
    regular, equal, skipping = rng.random() < 0.5, rng.random() < 0.5, rng.random() < 0.5
    start = 0
    for _ in range(occasions):
        last = start + (longest if equal else rng.randint(1, longest)) - 1
        days = [start]
        while days[-1] < last:
            days.append(min(last, days[-1] + (rng.choice([1, 1, 1, 2, 3]) if skipping else 1)))
        yield days
        start += spacing if regular else min(365, max(14, round(spacing * rng.uniform(0.5, 2))))


def seasons(rng, occasions):
    """Fieldwork is daily, weekly or scattered, and opens a little later in some years."""
    length, weekly = 30 * rng.randint(1, 6), rng.random() < 0.3
    effort = rng.choice([0.08, 0.2, 0.5, 1])
    for year in range(occasions):
        start = round(365.25 * year)
        days = range(start + rng.randint(0, 10), start + length)
        yield days[::7] if weekly else rng.sample(days, max(3, round(effort * len(days))))


def names(rng, style, number):
    first = rng.choice([1, 1, 101, 1950, 52001])
    if style == "ring":
        prefix = rng.choice(["A", "TX", "BK-", "FS "])
        return [f"{prefix}{first + n:05}" for n in range(number)]
    if style == "running":
        return [str(first + n) for n in range(number)]
    if style == "random":
        return [str(n) for n in rng.sample(range(100, rng.choice([1000, 10**4, 10**6])), number)]
    code = rng.choice(["985121{:09}", "3DD.00{:08X}", "900_226{:09}"])
    return [code.format(n) for n in rng.sample(range(10**9), number)]


def captures(rng, fieldwork, animals):
    """Animals enter, survive and are caught; `animals` of them are caught at least once."""
    survival, capture = rng.uniform(0.5, 0.9), rng.uniform(0.25, 0.8)
    repeat, size = rng.choice([0, 0.05, 0.2, 0.5]), rng.choice([40, 120, 450])
    rows, animal = [], 0
    while animal < animals:
        entry = 0 if rng.random() < 0.25 else rng.randrange(len(fieldwork))
        length, before = size * rng.uniform(0.6, 1.4), len(rows)
        fixed = {"animal": animal, "sex": rng.choice("MF"), "home": rng.randrange(4)}
        fixed |= {"wing": round(rng.gauss(size, size / 10)), "tarsus": f"{rng.gauss(22, 2):.2f}"}
        for occasion in range(entry, len(fieldwork)):
            caught = rng.random() < capture
            while caught:
                mass = 30 * (length / size) ** 3 * rng.uniform(0.9, 1.1)
                when = {"occasion": occasion, "day": rng.choice(fieldwork[occasion])}
                rows.append(fixed | when | {"length": round(length), "mass": f"{mass:.1f}"})
                caught = rng.random() < repeat
            if rng.random() > survival:
                break
            length += size * rng.uniform(0, 0.08)
        animal += len(rows) > before
    return sorted(rows, key=lambda row: (row["day"], rng.random()))


def date_cells(rng, style, day, mistyped=False):
    """A mistyped date is no date in any order: a slip that gives another date cannot be found."""
    time = f"{rng.randint(5, 21):02}:{rng.randrange(60):02}"
    parts = {"y": day.year, "yy": day.year % 100, "m": day.month, "month": MONTHS[day.month - 1]}
    slipped = re.sub(r"\{d(:02)?\}", rng.choice(["32", "38", "1O", "??"]), style) if mistyped else style
    text = slipped.format(d=day.day, time=time, **parts)
    return dict(zip(date_columns(style), text.split("|"), strict=True))


def date_columns(style):
    return re.findall("[ymd]", style) if "|" in style else ["date"]


def headings(rng, columns):
    language = rng.choice([0, 0, 0, 0, 1, 2, 3])
    chosen = {column: rng.choice(HEADINGS[column][language].split()) for column in columns}
    chance = rng.random()
    if chance < 0.1:
        return [f"V{n + 1}" for n in range(len(columns))]
    if chance < 0.3:
        chosen["id"] = rng.choice(["code", "X", "num", "Fish", "ref", "who"])
    return list(chosen.values())


def without_empty_occasions(histories):
    used = [n for n, codes in enumerate(zip(*histories, strict=True)) if set(codes) - set("0.")]
    trimmed = Counter()
    for history, count in histories.items():
        trimmed["".join(history[n] for n in used)] += count
    return trimmed


def field_table(seed):
    rng = random.Random(seed)
    design, occasions = rng.choice([visits, seasons]), rng.randint(4, 10)
    start = date(rng.randint(1992, 2014), rng.randint(1, 12), rng.randint(1, 28))
    fieldwork = [[start + timedelta(day) for day in days] for days in design(rng, occasions)]
    animals = rng.randint(60, 400)
    rows = captures(rng, fieldwork, animals)

    style, order = rng.choice(DATE_STYLES)
    id_style = rng.choice(["ring", "running", "random", "pit"])
    header, dirty, by_animal = rng.random() < 0.75, rng.random() < 1 / 3, rng.random() < 0.35
    delimiter = rng.choice(",,;\t")
    marked = dict.fromkeys(row["animal"] for row in rows)
    ids = dict(zip(marked, names(rng, id_style, animals), strict=True))
    sites = rng.choice([["North", "South", "Marsh", "Old mill"], [1, 2, 3, 4], ["A1", "A2", "B1", "B2"]])
    unmeasured, missing = rng.choice([0, 0.03, 0.2]), rng.choice(["", "NA"])
    decimal = "," if delimiter == ";" and rng.random() < 0.7 else "."
    if by_animal:
        rows.sort(key=lambda row: (len(ids[row["animal"]]), ids[row["animal"]]))
    for number, row in enumerate(rows, 1):
        row |= date_cells(rng, style, row["day"])
        row |= {"id": ids[row["animal"]], "site": sites[row["home"]], "row": number}
        row["observer"] = rng.choice(["JM", "AKL", "Zoë", "PT"])
        row["notes"] = rng.choice(NOTES) if rng.random() < 0.08 else ""
        for name in ("length", "mass", "wing", "tarsus"):
            row[name] = missing if rng.random() < unmeasured else str(row[name]).replace(".", decimal)

    extras = ("length", "mass", "wing", "tarsus", "sex", "site", "observer", "notes")
    blocks = [["id"], date_columns(style), *([name] for name in extras if rng.random() < 0.5)]
    if rng.random() < 0.7:
        rng.shuffle(blocks)
    if rng.random() < 0.3:
        blocks.insert(0 if rng.random() < 0.8 else len(blocks), ["row"])
    columns = [column for block in blocks for column in block]

    faults = rng.choices(["blank date", "mistyped date", "blank id", "subtotal"], k=rng.randint(1, 5) * dirty)
    places = sorted(rng.sample(range(len(rows)), len(faults)), reverse=True)
    for fault, place in zip(faults, places, strict=True):
        row = rows[place]
        if fault == "subtotal":
            label = rng.choice(["Total", "Subtotal", "TOTAL so far"])
            rows.insert(place + 1, {columns[0]: label, rng.choice(columns[1:]): place + 1})
            continue
        del row["occasion"]
        if fault == "mistyped date":
            row |= date_cells(rng, style, row["day"], mistyped=True)
        else:
            row |= dict.fromkeys(["id"] if fault == "blank id" else date_columns(style), "")

    usable = [row for row in rows if "occasion" in row]
    seen = {}
    for row in usable:
        seen.setdefault(row["id"], ["0"] * occasions)[row["occasion"]] = "1"
    truth = without_empty_occasions(Counter(map("".join, seen.values())))

    titles = headings(rng, columns) if header else []
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([titles] * header + [[row.get(column, "") for column in columns] for row in rows])
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "cp1252"]))

    told = any(row["day"].day > 12 for row in usable) or ("|" in style and header and "V1" not in titles)
    kinds = (design.__name__, "header" if header else "no header", "bad rows" if dirty else "no bad rows")
    spans = ", ".join(f"{min(days)} to {max(days)}" for days in fieldwork)
    description = (
        f"{', '.join(kinds)}; {len(seen)} animals, {id_style} ids; columns {','.join(columns)}; "
        f"dates {style}; faults {faults}; occasions {spans}"
    )
    return FieldTable(content, truth, kinds, None if told else order, description)


WORD = re.compile(r"""(?:'[^']*'|"[^"]*"|[^\s'"])+""")
# Routine counts, which a right reading has too.
ROUTINE = re.compile(r"(Collapsed|Dropped|Skipped|Left out) [\d,]+ |[\d,]+ occasions? with no capture")
ON_ANIMALS = re.compile(r"(?i)\bids?\b|\bheader\b|measurement|row per capture")
ON_OCCASIONS = re.compile(r"(?i)cluster|\bcuts?\b|split|visit|season|--(period|gap|year-starts|date)")


def suggestion(message):
    """The verb and the options of the first run of options after Try or Add, or None."""
    found = re.search(r"\b(Try|Add)\s+(?=--\w)", message)
    if not found:
        return None
    parameters = command_line.get_command(None, "inspect").params
    valued = {flag for one in parameters if not getattr(one, "is_flag", True) for flag in one.opts}
    options, waiting = {}, None
    for word in WORD.findall(message[found.end() :]):
        bare = word.rstrip(".,;:")
        if waiting:
            options[waiting], waiting = shlex.split(bare)[:1], None
        elif bare.startswith("--"):
            options[bare], waiting = [], bare if bare in valued else None
        else:
            break
        if bare != word:
            break
    return found[1], options


def words(options):
    return [word for flag, value in options.items() for word in (flag, *value)]


def run(command, path, options, *more):
    return CliRunner().invoke(
        command_line, [command, str(path), *words(options), *more], catch_exceptions=False
    )


def follow(path):
    """Inspect the file, taking the first suggestion of each refusal, up to three times."""
    reading = Reading()
    while (result := run("inspect", path, reading.options, "--format", "json")).exit_code:
        reading.refusals.append(result.stderr.strip())
        advice = suggestion(result.stderr)
        if not advice or len(reading.refusals) > 3:
            return reading
        verb, options = advice
        # A whole new reading is typed as printed. Anything less is added to the last command.
        reading.options = options if verb == "Try" and "--id" in options else reading.options | options

    reading.warnings = json.loads(result.stdout)["warnings"]
    converted = run("convert", path, reading.options, "--to", "rmark")
    if converted.exit_code:
        raise RuntimeError(f"Inspected, but not converted: {converted.stderr}")
    histories = Counter()
    for row in csv.DictReader(io.StringIO(converted.stdout), delimiter="\t"):
        histories[row["ch"]] += int(row["freq"])
    reading.histories = without_empty_occasions(histories)
    return reading


def shows_both_orders(message):
    if len(set(re.findall(r"--date-order\s+(\w+)", message))) > 1:
        return True
    dates = set(re.findall(r"--date\s+'?(\w+),(\w+),(\w+)", message))
    return len(dates) > len({frozenset(columns) for columns in dates})


def outcome(table, reading):
    if reading.histories is None:
        return "refused"
    if reading.histories == table.truth:
        return "right"
    if table.hidden_order and reading.options.get("--date-order") != [table.hidden_order]:
        return "warned" if any(map(shows_both_orders, reading.refusals)) else "silent"
    topic = ON_OCCASIONS if reading.histories.total() == table.truth.total() else ON_ANIMALS
    warned = any(topic.search(warning) and not ROUTINE.match(warning) for warning in reading.warnings)
    return "warned" if warned else "silent"
