"""The input and transform options that every command reading histories shares."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import click

from ucarepy.cli.options import F, numbers_in, option_group
from ucarepy.cli.streams import progress_bar
from ucarepy.data.histories import Histories, with_intervals
from ucarepy.data.misses import NO_CAPTURE, note_of_miss
from ucarepy.errors import concerning
from ucarepy.formats.options import CASES, DATA_TYPES, DATE_ORDERS, INPUT_FORMATS, PERIODS, ReadOptions
from ucarepy.formats.reading import read_file
from ucarepy.formats.source import display_name
from ucarepy.wording import file_argument

READ_OPTIONS: dict[str, dict[str, Any]] = {
    "--input-format": {
        "type": click.Choice(INPUT_FORMATS),
        "metavar": "NAME",
        "help": f"{', '.join(INPUT_FORMATS)}.",
    },
    "--groups": {"metavar": "N|NAMES", "help": "Of an .inp file: 2, or male,female."},
    "--covariate-names": {"metavar": "NAMES", "help": "Of an .inp file, as in mass,age."},
    "--by": {"metavar": "COLUMN", "multiple": True, "help": "Group by this column. May be repeated."},
    "--where": {
        "metavar": "COLUMN=VALUE",
        "multiple": True,
        "help": "Keep only these rows, or with != leave them out. May be repeated.",
    },
    "--no-doubt": {"metavar": "KIND", "multiple": True, "help": "Dismiss a doubt about the reading."},
    "--skip-bad-rows": {"is_flag": True, "help": "Leave out rows that cannot be used, and list them."},
    "--count": {"metavar": "COLUMN", "help": "The counts: a name, a position, last or none."},
    "--columns": {
        "metavar": "LIST",
        "help": "The occasions (2-8, 2001:2007) or the history.",
    },
    "--header/--no-header": {"default": None, "help": "Whether a table starts with a header."},
    "--sheet": {"metavar": "NAME", "help": "A workbook's sheet, or an R file's object."},
    "--id": {"metavar": "COLUMN", "help": "The animal; or several columns, as in number,year."},
    "--occasion": {"metavar": "COLUMN", "help": "Its occasion, as a whole number; or session,night."},
    "--date": {"metavar": "COLUMN", "help": "Or its date; this may be year,month,day."},
    "--period": {
        "type": click.Choice(PERIODS),
        "metavar": "UNIT",
        "help": "year, month, week, day, survey (date), visit (cluster).",
    },
    "--gap": {
        "type": click.INT,
        "metavar": "DAYS",
        "help": "Dates closer than this are one visit or, with survey, one primary period.",
    },
    "--year-starts": {"metavar": "MONTH", "help": "For seasons across New Year, as in 7 or July."},
    "--date-order": {
        "type": click.Choice(DATE_ORDERS),
        "metavar": "ORDER",
        "help": "dmy, mdy or ymd, for a date like 03/04/2020.",
    },
    "--state": {"metavar": "COLUMN", "help": "Its state, if any."},
    "--seen": {"metavar": "COLUMN", "help": "Whether it was seen, if rows can be misses; or none."},
    "--dead": {"metavar": "COLUMN", "help": "Whether the animal was lost on capture."},
    "--recovered": {"metavar": "COLUMN", "help": "Whether the row is a dead recovery."},
    "--recovered-code": {"metavar": "CODE", "help": "The code for found dead since last time."},
    "--intervals": {
        "metavar": "LIST",
        "help": "Between occasions: 1,1,6. 0 within a primary period.",
    },
    "--data-type": {
        "type": click.Choice(DATA_TYPES),
        "metavar": "TYPE",
        "help": "live; for LDLD: joint, recoveries or live-dead.",
    },
    "--case": {
        "type": click.Choice(CASES),
        "help": "Letter case in names.",
    },
}


def _recoding(text: str) -> dict[str, str]:
    pairs = [pair.rsplit("=", 1) for pair in text.split(",")]
    if not all(len(pair) == 2 and all(map(str.strip, pair)) for pair in pairs):
        raise click.BadParameter("write OLD=NEW, as in A=1,B=1", param_hint="--recode")
    return {old.strip(): new.strip() for old, new in pairs}


def _recode(histories: Histories, text: str) -> Histories:
    """The reader has already dealt with the codes that mean "not seen" or "not sampled"."""
    left = {
        old: new
        for old, new in _recoding(text).items()
        if new not in NO_CAPTURE or note_of_miss(old, new) not in histories.origin.notes
    }
    return histories.recode_states(left) if left else histories


# In the order of application: each flag, its value's name if it takes one, its help and its effect.
_TRANSFORMS: list[tuple[str, str | None, str, Callable[..., Histories]]] = [
    ("--select-groups", "LIST", "Keep these groups.", Histories.select_groups),
    ("--pool-groups", None, "Make one group of all.", Histories.pool_groups),
    ("--recode", "OLD=NEW,...", "Rename or merge states; 0 erases one.", _recode),
    ("--collapse-states", None, "Count every state as seen.", Histories.collapse_states),
    ("--select-occasions", "LIST", "Keep these, by label or position: 2-6,9.", Histories.select_occasions),
    ("--drop-occasions", "LIST", "Leave these out.", Histories.drop_occasions),
    (
        "--gather",
        "LIST",
        "Make one occasion of each run: 1-3,4-6.",
        lambda h, runs: h.gather_occasions(runs.split(",")),
    ),
    ("--drop-empty-occasions", None, "Leave out occasions with no capture.", Histories.drop_empty_occasions),
    ("--drop-covariates", None, "Forget the animals' covariates.", Histories.drop_covariates),
    ("--reverse", None, "Reverse time.", Histories.reverse),
    ("--suppress-first", None, "Erase each animal's first capture.", Histories.suppress_first),
    (
        "--split-captures",
        None,
        "Cut at each capture, for trap-dependence models.",
        Histories.split_captures,
    ),
]


def _name(flag: str) -> str:
    return flag.split("/")[0][2:].replace("-", "_")


def input_options(function: F) -> F:
    # An explicit is_flag=False would make the value optional, and take one that starts with - for an option.
    transforms = [
        (flag, {"metavar": value, "is_flag": None if value else True, "help": help})
        for flag, value, help, _ in _TRANSFORMS
    ]
    function = option_group("Transforms, applied in this order", transforms)(function)
    return option_group("Input", READ_OPTIONS.items())(function)


@dataclass(frozen=True)
class Input:
    """The input and transform options that were given."""

    given: dict[str, Any]

    @classmethod
    def take(cls, options: dict[str, Any]) -> "Input":
        """Remove them from a command's keywords."""
        values = {
            flag: options.pop(_name(flag)) for flag in [*READ_OPTIONS, *(flag for flag, *_ in _TRANSFORMS)]
        }
        return cls(
            {
                flag: value
                for flag, value in values.items()
                if value not in (None, ()) and (value is not False or "/" in flag)
            }
        )

    def read(self, path: str) -> Histories:
        known_early = [*READ_OPTIONS, "--collapse-states", "--drop-empty-occasions"]
        given = {_name(flag): value for flag, value in self.given.items() if flag in known_early}
        if "--recode" in self.given:
            given["recode"] = _recoding(self.given["--recode"])
        intervals = numbers_in(given["intervals"], "--intervals") if "intervals" in given else None
        with nullcontext() if path == "-" else progress_bar("Reading"):
            histories = read_file(path, replace(ReadOptions(**given), intervals=intervals))
        with concerning(histories.origin.name):
            # Intervals are those of the file or, if that is what their number fits, of what the transforms
            # leave.
            size = len(histories.occasions)
            if intervals is not None and len(intervals) in (size - 1, size - (histories.data_type == "live")):
                histories, intervals = with_intervals(histories, intervals), None
            for flag, takes_value, _, transform in _TRANSFORMS:
                if flag in self.given:
                    histories = (
                        transform(histories, self.given[flag]) if takes_value else transform(histories)
                    )
            if intervals is not None:
                histories = with_intervals(histories, intervals)
        name = "-" if path == "-" else file_argument(display_name(path))
        return replace(histories, origin=replace(histories.origin, arguments=(name, *self._words())))

    def _words(self) -> Iterator[str]:
        for flag, value in self.given.items():
            if isinstance(value, bool):
                yield flag.split("/")[0 if value else -1]
            else:
                for each in value if isinstance(value, tuple) else [value]:
                    yield from (flag, str(each))
