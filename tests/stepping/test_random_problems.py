"""A quick dozen of tests/random_problems.py."""

import pytest
from random_problems import outcome


@pytest.mark.parametrize("seed", range(12))
def test_a_random_problem_keeps_its_mass_or_warns(seed):
    drift, said = outcome(seed)
    assert drift is not None, said
    assert abs(drift) < 1e-4 or said
