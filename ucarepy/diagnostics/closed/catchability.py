"""Run the tests of equal catchability in a closed population."""

from collections.abc import Sequence

from ucarepy.data.records import Records
from ucarepy.diagnostics.closed.cochran import cochran_test
from ucarepy.diagnostics.closed.gamma import closed_gamma_tests
from ucarepy.diagnostics.rows import Row


def closed_tests(records: Records, groups: Sequence[str], permutations: int | None, seed: int) -> list[Row]:
    """The tests of equal catchability. They need whole histories, so they leave out animals removed early."""
    records = records.take(~records.lost | (records.last == records.n_occasions - 1))
    return closed_gamma_tests(records, groups, permutations, seed) + cochran_test(records, groups)
