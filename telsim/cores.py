"""How many processors to work on, and how to set up a process of telsim's own."""

import gc
from numbers import Integral

from telsim.errors import InputError


def collect_rarely() -> None:
    """Tables are many small tuples without cycles, which the collector would keep searching."""
    gc.set_threshold(100_000)


def worker_count(workers: int | None) -> int:
    """`workers`, checked; by default one for each core that this process may use."""
    if workers is None:
        import loky

        return int(loky.cpu_count())
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers!r}")
    return int(workers)
