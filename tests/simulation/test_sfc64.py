import numpy as np
import pytest

from telsim.simulation.traffic.sfc64 import exponentials, uniforms


@pytest.mark.parametrize("seed", [0, 1, 2**70])
def test_the_numbers_are_numpys_own_whatever_is_drawn_between(seed):
    ours, numpys = (np.random.Generator(np.random.SFC64(seed)) for _ in range(2))
    for count in (0, 1, 200_000, 7):
        lengths = exponentials(ours, count)
        assert np.array_equal(lengths, numpys.standard_exponential(count))
        assert ours.integers(9, dtype=np.uint32) == numpys.integers(9, dtype=np.uint32)
        assert np.array_equal(uniforms(ours, count), numpys.random(count))
        assert count < 1000 or lengths.max() > 8, "the ziggurat's tail was not reached"
