"""The random numbers of policies: SplitMix64, small enough to run alike in Python and numba."""

from telsim.simulation.clock import Purpose, generator

STEP, FIRST, SECOND = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_MASK = 2**64 - 1


def first_state(seed: int, replication: int) -> int:
    return int(generator(seed, replication, Purpose.POLICY).integers(2**63))


def splitmix(state: int) -> tuple[int, float]:
    """The next state, and a uniform number in [0, 1)."""
    state = bits = (state + STEP) & _MASK
    bits = ((bits ^ (bits >> 30)) * FIRST) & _MASK
    bits = ((bits ^ (bits >> 27)) * SECOND) & _MASK
    return state, ((bits ^ (bits >> 31)) >> 11) * 2.0**-53
