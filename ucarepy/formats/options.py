"""What a user can say about how a file is to be read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from ucarepy.data.labels import Label, numbered
from ucarepy.data.limits import check_limit
from ucarepy.data.plausibility.doubt import KINDS
from ucarepy.errors import InputError, check_choice

INPUT_FORMATS = ("inp", "headed", "biomeco", "rmark", "wide", "long", "matrix")
CALENDAR_PERIODS = ("year", "month", "week", "day")
PERIODS = (*CALENDAR_PERIODS, "survey", "visit")
DATA_TYPES = ("live", "live-dead", "recoveries", "joint")
DATE_ORDERS = ("dmy", "mdy", "ymd")
CASES = ("ignore", "keep")

_APPLIES_TO = {
    "groups": ("inp", "headed", "biomeco", "matrix"),
    "covariate_names": ("inp",),
    "by": ("inp", "headed", "rmark", "wide", "long"),
    "where": ("headed", "rmark", "wide", "long"),
    "dead": ("rmark", "wide", "long"),
    "data_type": ("inp", "headed", "biomeco", "rmark", "wide", "matrix"),
    "recovered_code": ("inp", "headed", "biomeco", "rmark", "wide", "long"),
    "count": ("rmark", "wide"),
    "columns": ("rmark", "wide"),
    "header": ("rmark", "wide", "long"),
    "skip_bad_rows": ("rmark", "wide", "long"),
    **dict.fromkeys(("id", "occasion", "date", "state", "seen", "recovered"), ("long",)),
    **dict.fromkeys(("period", "gap", "year_starts", "date_order"), ("wide", "long")),
}
_INSTEAD = {
    "groups": "Use --by COLUMN for its groups.",
    "by": "Use --groups for its groups.",
    "recovered": "Use --recovered-code for a code in the histories, or give --id for a row per capture.",
    "data_type": "Leave it out, or mark the rows that are dead recoveries with --recovered COLUMN.",
}


def as_list(labels: Label | Sequence[Label] | None) -> list[Label]:
    return [] if labels is None else [labels] if isinstance(labels, int | str) else list(labels)


def _names_in(given: Label | Sequence[str]) -> tuple[str, ...]:
    names = str(given).split(",") if isinstance(given, str | int) else given
    return tuple(str(name).strip() for name in names)


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of the same name."""

    input_format: str | None = None
    groups: int | str | Sequence[str] | None = None
    by: Label | Sequence[Label] | None = None
    count: Label | None = None
    columns: str | Sequence[Label] | None = None
    header: bool | None = None
    sheet: Label | None = None
    id: Label | Sequence[Label] | None = None
    occasion: Label | None = None
    date: Label | Sequence[Label] | None = None
    period: str | None = None
    gap: int | None = None
    year_starts: Label | None = None
    date_order: str | None = None
    state: Label | None = None
    case: str | None = None
    seen: Label | None = None
    dead: Label | None = None
    recovered: Label | None = None
    recovered_code: Label | None = None
    where: str | Sequence[str] | Mapping[str, Any] | None = None
    skip_bad_rows: bool = False
    covariate_names: str | Sequence[str] | None = None
    data_type: str | None = None
    intervals: Sequence[float] | None = None
    no_doubt: str | Sequence[str] | None = None
    collapse_states: bool = False
    """Like the next two, a transform. Some tables can be read only if it is known to follow."""
    drop_empty_occasions: bool = False
    recode: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        choices = {
            "input_format": INPUT_FORMATS,
            "period": PERIODS,
            "date_order": DATE_ORDERS,
            "case": CASES,
            "data_type": DATA_TYPES,
        }
        for name, allowed in choices.items():
            check_choice(name, getattr(self, name), (None, *allowed))
        for kind in self.dismissed:
            check_choice("kind of doubt", kind, KINDS)
        if not isinstance(self.gap, Real | None):
            raise InputError(f"the gap cannot be {self.gap!r}", "Give a number of days.")
        if self.recovered is not None and self.recovered_code is not None:
            raise InputError("--recovered and --recovered-code both mark the recoveries", "Give one of them.")
        if self.marks_recoveries and self.data_type == "live":
            raise InputError(
                "--data-type live says that there are no recoveries to mark",
                "Leave it out, or drop the deaths with --data-type live-dead.",
            )

    @property
    def dismissed(self) -> tuple[str, ...]:
        return tuple(kind for each in as_list(self.no_doubt) for kind in _names_in(each))

    @property
    def marks_recoveries(self) -> bool:
        return self.recovered is not None or self.recovered_code is not None

    def is_recovered_code(self, cell: str) -> bool:
        code = self.recovered_code
        return code is not None and cell.casefold() == str(code).strip().casefold()

    def recodes(self, cell: str) -> bool:
        return cell.casefold() in map(str.casefold, self.recode or ())

    def adding(self, changes: Mapping[str, Any]) -> "ReadOptions":
        """Conditions add to those given."""
        earlier = [f"{name}={each}" for name, values in self.conditions.items() for each in values]
        return replace(self, **{**changes, "where": [*earlier, *as_list(changes.get("where"))]})

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "ReadOptions":
        """From those of a function's arguments that have the name of a field."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

    @property
    def group_names(self) -> tuple[str, ...] | None:
        """The groups asked for, as a number or as names."""
        if self.groups is None:
            return None
        if re.fullmatch(r"\s*[0-9]{1,18}\s*", str(self.groups)):
            check_limit("groups", int(str(self.groups)))
            names = numbered(int(str(self.groups)))
        else:
            names = _names_in(self.groups)
        if not names or not all(names) or len(set(names)) < len(names):
            raise InputError(
                "--groups needs a number from 1, or different names", "Try --groups male,female."
            )
        return names

    @property
    def by_columns(self) -> list[Label]:
        return as_list(self.by)

    @property
    def named_covariates(self) -> tuple[str, ...] | None:
        if self.covariate_names is None:
            return None
        names = _names_in(self.covariate_names)
        if not all(names) or len(set(names)) < len(names):
            raise InputError("--covariate-names needs different names", "Try --covariate-names mass,age.")
        return names

    @property
    def conditions(self) -> dict[str, list[str]]:
        """For each column of `where`, the values to keep; or to leave out, under its name and a "!"."""
        if isinstance(self.where, Mapping):
            return {
                str(name): list(map(str, value if isinstance(value, list | tuple | set) else [value]))
                for name, value in self.where.items()
            }
        conditions: dict[str, list[str]] = {}
        for condition in [self.where] if isinstance(self.where, str) else self.where or ():
            name, equals, value = condition.partition("=")
            if not (equals and name.strip()):
                raise InputError(
                    f"--where cannot use {condition!r}",
                    "Write COLUMN=VALUE or COLUMN!=VALUE, as in species=chub.",
                )
            conditions.setdefault(name.strip(), []).append(value.strip())
        return conditions

    @property
    def asks_for_long(self) -> bool:
        return any(column is not None for column in (self.id, self.occasion, self.date))

    def arguments(self) -> list[str]:
        """The same options on a command line."""
        words = []
        for field in fields(self):
            flag, value = "--" + field.name.replace("_", "-"), getattr(self, field.name)
            if field.name == "header" and value is False:
                words.append("--no-header")
            elif value is True:
                words.append(flag)
            elif field.name == "where":
                for name, values in self.conditions.items():
                    words += [word for each in values for word in (flag, f"{name}={each}")]
            elif field.name == "by":
                words += [word for name in self.by_columns for word in (flag, str(name))]
            elif value is not None and value is not False:
                words += [flag, str(value) if isinstance(value, str | int) else ",".join(map(str, value))]
        return words

    def check_fit(self, kind: str) -> None:
        """Refuse an option that this format would ignore."""
        for name, kinds in _APPLIES_TO.items():
            is_given = getattr(self, name) not in (None, (), []) and (
                name != "skip_bad_rows" or self.skip_bad_rows
            )
            if name == "data_type" and self.marks_recoveries:  # It then says what to keep, in any format.
                continue
            if is_given and kind not in kinds:
                raise InputError(
                    f"--{name.replace('_', '-')} does not apply to {kind} input",
                    _INSTEAD.get(name, "Leave it out, or set --input-format."),
                )
