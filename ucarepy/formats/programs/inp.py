"""MARK's `.inp` format: `history count [count ...] [covariate ...];`."""

import re
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Bools
from ucarepy.data.covariates import UNNAMED, Covariate
from ucarepy.data.limits import MAX_COUNT
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft, counted_by_group, refuse_count
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.programs.batch import split_batch
from ucarepy.formats.programs.comments import blank_comments
from ucarepy.formats.programs.label_comment import StoredLabels
from ucarepy.formats.programs.tokens import TEXT, Tokens, tokenise
from ucarepy.formats.tables.grouping import split_by_covariates
from ucarepy.wording import count_of, quoted

_RECORD = re.compile(rb'\s*[^\s;,"]{2,}\s+[-+]?[0-9][^\s"]*(?:\s+(?:[-+.0-9][^\s"]*|NA))*\s*')
_TITLE = re.compile(
    rb"(?![ \t]*(?:[A-Z]+|[^\s]*[0-9.][^\s]*)(?:[ \t]+[-+0-9.,]+)*[ \t]*(?:\n|\Z))[^;\n]*\n|[ \t]*\n"
)


def looks_like_inp(start: bytes) -> bool:
    """Whether the start of a file, without its comments, is made of records that end in `;`."""
    if b";" not in start:
        return start.isspace()  # Nothing but comments.
    start = _skip_titles(start)[0]
    lines = [line.strip() for line in start.split(b"\n", 400)[:400] if line.strip()]
    records = [record for record in start.split(b";", 400)[:400] if record.strip()]
    is_table = bool(records) and len(records[0].split()) == 1 and not lines[0].endswith(b";")
    if not is_table and 2 * sum(bool(_RECORD.fullmatch(record)) for record in records) > len(records):
        return True
    # However malformed, lines that nearly all end in their only semicolon are no table.
    ended = sum(line.endswith(b";") and line.count(b";") == 1 for line in lines)
    return ended >= max(1, 0.9 * (len(lines) - 1))


def read_inp(data: bytes, options: ReadOptions) -> Draft:
    stored = StoredLabels(data)
    data, warnings = blank_comments(data)
    batch = split_batch(data)
    data, titles = _skip_titles(batch.records)
    tokens = tokenise(data, b";" if b";" in data else b"\n")
    columns = tokens.numbers.shape[1]
    names = options.group_names or stored.groups
    covariates = options.named_covariates
    if covariates is None and (stored.covariates or batch.covariates):
        covariates = tuple(covariate.name for covariate in stored.covariates) or batch.covariates
    declared = len(names) or batch.groups or (None if covariates is None else columns - len(covariates))
    size = _count_groups(tokens) if declared is None else declared
    if not 0 < size <= columns or (covariates is not None and size + len(covariates) != columns):
        wanted = count_of(max(size, 1), "group") + (
            f" and {count_of(len(covariates), 'covariate')}" if covariates else ""
        )
        raise InputError(
            f"the records have {count_of(columns, 'value')} after the history, which does not fit {wanted}",
            "Correct --groups or --covariate-names, or the file's own list of them.",
            tokens.line_of(0),
        )
    counts = tokens.numbers[:, :size]
    if (bad := ~_whole(tokens)[:, :size] | (np.abs(counts) > MAX_COUNT)).any():
        record, column = divmod(int(bad.argmax()), size)
        raise refuse_count(tokens.word(record, column), tokens.line_of(record))

    draft = counted_by_group(tokens.histories, counts, names or batch.group_names(size), tokens.line_of)
    draft = batch.apply(draft, options)
    draft.warnings += warnings
    if titles:
        draft.warnings.append(f"Skipped the text above the first record: {quoted(titles[0])}.")
    for j, name in enumerate(covariates or [f"{UNNAMED}{j + 1}" for j in range(columns - size)]):
        covariate = _covariate(tokens, size + j, name, options.case)
        if len(stored.covariates) == columns - size:
            covariate = replace(stored.covariates[j], name=name).restore(covariate)
        draft.add_covariate(covariate)
    _describe_columns(draft, tokens, is_named=covariates is not None, is_guess=declared is None)
    return _grouped_by(stored.apply(draft), options)


def _covariate(tokens: Tokens, column: int, name: str, case: str | None) -> Covariate:
    numbers = tokens.numbers[:, column]
    if np.isfinite(numbers).all():
        return Covariate(name, numbers)
    texts, place = np.unique(tokens.words(column), return_inverse=True)
    return Covariate(
        name, place, [text.decode(errors="replace") for text in texts.tolist()], tokens.lines, case
    )


def _describe_columns(draft: Draft, tokens: Tokens, is_named: bool, is_guess: bool) -> None:
    """Say what was taken for covariates, and warn where the division was guessed and may be wrong."""
    size, columns = len(draft.groups), tokens.numbers.shape[1]
    if is_named:
        draft.set_aside += draft.covariates
    elif size < columns:
        span = f"value {columns}" if columns == size + 1 else f"values {size + 1}-{columns}"
        draft.set_aside.append(f"{count_of(columns - size, 'covariate')} ({span} after the history)")
    if not is_guess:
        return
    remedy = "name the covariates with --covariate-names, or give the number of groups with --groups."
    if size < columns:
        draft.warnings.append(
            f"Read {count_of(size, 'column')} of counts and set aside {draft.set_aside[0]}. If that is "
            f"wrong, {remedy}"
        )
    if size > 1 and _could_be_covariate(tokens, size - 1):
        draft.warnings.append(
            f"Read {size} columns of counts as groups, but the last could be a covariate. If it is, {remedy}"
        )


def _could_be_covariate(tokens: Tokens, column: int) -> bool:
    """No record needs it as its only count, and it does not behave like one.

    In a list of distinct histories, a group's counts rise and fall with the others', or are often 0.
    """
    if not (tokens.numbers[:, column].any() and tokens.numbers[:, :column].any(axis=1).all()):
        return False
    top = np.abs(tokens.numbers[:1000].astype(np.float64))
    values, others = top[:, column], top[:, :column].sum(axis=1)
    if len(np.unique(tokens.histories[:1000], axis=0)) < len(top) or values.max() <= 1:
        return True
    can_compare = len(top) >= 10 and np.ptp(values) > 0 and np.ptp(others) > 0
    follows = can_compare and np.corrcoef(np.log1p(values), np.log1p(others))[0, 1] > 0.6
    return not (follows or np.mean(values == 0) > 1 / 3)


def _grouped_by(draft: Draft, options: ReadOptions) -> Draft:
    """Split the groups by the covariates that --by names."""
    if not options.by_columns:
        return draft
    if not draft.covariates:
        raise InputError("--by needs a covariate, and the file has none", "Use --groups for its groups.")
    return split_by_covariates(draft, options)


def _skip_titles(data: bytes) -> tuple[bytes, list[str]]:
    """Blank the lines of prose above the first record."""
    start, titles = 0, list[str]()
    while len(titles) < 20 and start < 1 << 16 and (line := _TITLE.match(data, start, start + 4000)):
        if line[0].strip():
            titles.append(line[0].decode(errors="replace").strip())
        start = line.end()
    return (b"\n" * data.count(b"\n", 0, start) + data[start:] if titles else data), titles


def _whole(tokens: Tokens) -> Bools:
    if tokens.numbers.dtype.kind == "i":
        return np.ones(tokens.numbers.shape, dtype=bool)
    return np.asarray(np.isfinite(tokens.numbers) & (tokens.numbers == np.floor(tokens.numbers)))


def _count_groups(tokens: Tokens) -> int:
    """Tell counts from covariates.

    The first column with a fraction or NA starts the covariates. Before it, if the first k columns hold
    exactly one ±1 per record, those are the groups; otherwise all are.
    """
    numbers = tokens.numbers
    if numbers.shape[1] == 1:
        return 1
    if (words := numbers[:, 1:] == TEXT).any():
        record, column = divmod(int(words.argmax()), words.shape[1])
        raise InputError(
            f"{quoted(tokens.word(record, column + 1))} is not a number",
            "Correct it, or give the number of count columns with --groups if it is a covariate.",
            tokens.line_of(record),
        )
    whole = _whole(tokens)
    integers = int(np.argmin(np.append(whole.all(axis=0), False)))
    animals = np.zeros(len(numbers))
    for k in range(integers):
        animals += np.abs(numbers[:, k])
        if (animals == 1).all() and numbers[:, k + 1 : integers].any():
            return k + 1
    if 0 < integers < numbers.shape[1] and ((animals == 0).any() or whole[:, integers].mean() > 0.9):
        # Mostly whole numbers, or records with no other count: a mistyped group as likely as a covariate.
        record = int(whole[:, integers].argmin())
        if not (animals == 1).all():
            remedy = (
                f"Correct it, or add --groups {integers} or --covariate-names if that column is a covariate."
            )
            raise refuse_count(tokens.word(record, integers), tokens.line_of(record), remedy)
    return max(integers, 1)
