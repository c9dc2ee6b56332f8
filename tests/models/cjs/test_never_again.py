"""Both ways to solve for χ, against the dense linear system that defines it."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ucarepy.models.cjs.never_again import Banded, ByInterval


def tree(rng, widths):
    """Steps by interval from the last, each leading to some step of the interval after."""
    ends = np.cumsum([1, *widths])
    spans = [slice(start, end) for start, end in pairwise(ends)]
    later = [slice(0, 1), *spans]
    parts = [np.sort(rng.integers(to.start, to.stop, n)) for to, n in zip(later, widths, strict=False)]
    return np.concatenate([[0], *parts]), spans


@pytest.mark.parametrize("widths", [[1], [1, 1, 1], [2, 2, 2, 1], [3, 7, 20, 4, 9]])
@pytest.mark.parametrize("is_banded", [True, False])
def test_chi_and_its_gradient_solve_the_system_and_its_transpose(widths, is_banded):
    rng = np.random.default_rng(1)
    following, spans = tree(rng, widths)
    dies, unseen, direct = rng.uniform(0.1, 0.5, (3, len(following), 3))
    recursion = Banded(following) if is_banded else ByInterval(following, spans)
    chi, gradient = recursion.chi(dies, unseen), recursion.gradient(direct, unseen)
    for c in range(3):
        system = np.eye(len(following))
        system[np.arange(1, len(following)), following[1:]] = -unseen[1:, c]
        assert_allclose(chi[:, c], np.linalg.solve(system, [1, *dies[1:, c]]), rtol=1e-12)
        assert_allclose(gradient[:, c], np.linalg.solve(system.T, direct[:, c]), rtol=1e-12)
