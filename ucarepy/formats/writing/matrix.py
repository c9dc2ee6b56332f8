"""Dead recoveries as MARK's recovery matrices."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ucarepy.data.histories import Histories, labels_of
from ucarepy.data.summary import recovery_matrices
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError
from ucarepy.formats.programs.label_comment import label_comment
from ucarepy.wording import count_of, listing


def encode_matrix(
    histories: Histories, timing: Timing | None, per_animal: bool
) -> tuple[Iterator[bytes], list[str]]:
    """`timing` is given if the labels do not imply it."""
    if histories.data_type != "recoveries":
        raise InputError(
            "a recovery matrix cannot hold live recaptures",
            "Choose another format"
            + ", or drop them with --data-type recoveries" * (histories.data_type == "joint")
            + ".",
        )
    if per_animal:
        raise InputError("a recovery matrix has no line per animal", "Leave out --per-animal.")
    lost = [f"the covariates {listing(histories.covariates)}"] * bool(histories.covariates)
    lost += ["the states at marking"] * (histories.states != ("1",))
    lost += [f"the {count_of(histories.losses, 'animal')} lost at marking"] * bool(histories.losses)
    comment = label_comment(replace(labels_of(histories), states=("1",)), timing, ())
    return _chunks(comment, histories), [f"A recovery matrix cannot hold {each}." for each in lost]


def _chunks(comment: str, histories: Histories) -> Iterator[bytes]:
    yield comment.encode()
    for number, matrix in enumerate(islice(recovery_matrices(histories), 1, None), 1):
        width = len(str(matrix.recovered.max()))
        lines = [f"recovery matrix group={number}"]
        for i, row in enumerate(matrix.recovered[: matrix.cohorts].tolist()):
            lines.append(" " * (width + 1) * i + " ".join(f"{count:{width}}" for count in row[i:]))
        lines.append(" ".join(map(str, matrix.marked[: matrix.cohorts].tolist())))
        yield "".join(f"{line};\n" for line in lines).encode()
