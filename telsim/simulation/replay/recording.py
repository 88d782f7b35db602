"""Record a run's first sample: all of it in bins, and as much as is cheap call by call."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import simpy

from telsim.simulation.clock import TICK, on_tick
from telsim.simulation.compiled.compiler import NotCompilableError
from telsim.simulation.compiled.engine import CompiledEngine
from telsim.simulation.compiled.router import Program
from telsim.simulation.processes.engine import SimpyEngine
from telsim.simulation.replay.calls import CallRecorder, Story
from telsim.simulation.replay.timeline import Bin, bin_width
from telsim.simulation.run import Run
from telsim.simulation.sampling import Sampling
from telsim.simulation.tally import Tally

# About a megabyte of page. A call costs one, and a little more for each route that it tries.
CALL_BUDGET = 100_000
# Only the SimPy engine tells what a call tried, and it takes seconds to warm up on this many.
MAX_WARMUP_CALLS = 200_000
_CALLS_PER_STRIDE = 2_000


@dataclass(frozen=True, eq=False)
class Recording:
    run: Run
    #: The sample that was recorded. Its `interval` is the width of the bins.
    sampling: Sampling
    bins: list[Bin]
    #: Every call in progress at some time from the sample's start to `until`, oldest first.
    stories: list[Story]
    until: float


def record(run: Run, sampling: Sampling, *, compiled: bool) -> Recording:
    """Run the first sample again. With `compiled`, that engine may fill the bins of a long one."""
    sampling = replace(sampling, interval=bin_width(sampling.length))
    end = sampling.origin + sampling.length
    if compiled and _more_calls_than(CALL_BUDGET, run, sampling, end):
        with suppress(NotCompilableError):
            return _on_both_engines(run, sampling)
    engine, recorder = _warmed_up(run, sampling)
    bins = _bins(run, sampling, engine.advance, engine.tally)
    return Recording(run, sampling, bins, recorder.stories, recorder.until)


def _on_both_engines(run: Run, sampling: Sampling) -> Recording:
    stream = partial(sampling.stream, run.load, 0)
    fast = CompiledEngine([Program(run)], stream, sampling.start, sampling.seed, 0)
    bins = _bins(run, sampling, fast.advance, lambda: fast.tallies()[0])
    if _more_calls_than(MAX_WARMUP_CALLS, run, sampling, sampling.origin):
        return Recording(run, sampling, bins, [], sampling.origin)
    engine, recorder = _warmed_up(run, sampling)
    stride = max(on_tick(_CALLS_PER_STRIDE / run.load.calls_per_second), TICK)
    while engine.now < recorder.until:
        engine.advance(min(engine.now + stride, recorder.until))
    return Recording(run, sampling, bins, recorder.stories, recorder.until)


def _warmed_up(run: Run, sampling: Sampling) -> tuple[SimpyEngine, CallRecorder]:
    env, stream = simpy.Environment(sampling.start), sampling.stream(run.load, 0)
    engine = SimpyEngine(env, run, stream, sampling.start, sampling.seed, 0)
    engine.advance(sampling.origin)
    return engine, CallRecorder(engine, sampling.origin + sampling.length, CALL_BUDGET)


def _bins(
    run: Run, sampling: Sampling, advance: Callable[[float], None], tally: Callable[[], Tally]
) -> list[Bin]:
    advance(sampling.origin)
    bins, before = [], tally()
    for edge in sampling.bin_edges():
        advance(sampling.origin + edge)
        now = tally()
        bins.append(Bin.of(now - before, run.layout))
        before = now
    return bins


def _more_calls_than(limit: int, run: Run, sampling: Sampling, time: float) -> bool:
    """Whether more than `limit` calls start before `time`, warm-up included."""
    calls = 0
    for block in sampling.stream(run.load, 0):
        calls += int(np.searchsorted(block.start, time))
        if calls > limit or block.end >= time:
            break
    return calls > limit
