"""The call stream that both engines consume, drawn a block at a time so that memory stays flat."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from telsim.network.arrays import Floats
from telsim.network.calls import CallRecords
from telsim.network.traffic import TrafficStream
from telsim.simulation.clock import HORIZON, TICK, Purpose, generator, on_tick
from telsim.simulation.traffic.load import NEGLIGIBLE, Load, PeriodTraffic, Spell
from telsim.simulation.traffic.sfc64 import exponentials, uniforms
from telsim_models.alias import alias_table
from telsim_models.jit import compiled

Int32s = NDArray[np.int32]

# A block also lasts about a holding time or more, since the compiled engine looks through
# the calls in progress once a block.
BLOCK_CALLS = 32_768
# Arrivals from a histogram are drawn for each stream and second, however few calls come of it.
_BLOCK_STREAM_SECONDS = 1_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """The calls that start from the end of the block before until `end`, in order."""

    end: float
    start: Floats
    #: Each call's stream of traffic, by its number in `scenario.streams`.
    stream: Int32s
    duration: Floats

    def split(self, time: float) -> tuple["Block", "Block"]:
        """The calls that start before `time`, and the rest."""
        cut = np.searchsorted(self.start, time)
        return (
            Block(time, self.start[:cut], self.stream[:cut], self.duration[:cut]),
            Block(self.end, self.start[cut:], self.stream[cut:], self.duration[cut:]),
        )


def silence(end: float) -> Block:
    return Block(end, np.empty(0), np.empty(0, np.int32), np.empty(0))


def drawn_calls(load: Load, seed: int, replication: int, start: float) -> Iterator[Block]:
    """Random calls from `start` for ever. They depend on nothing but the arguments."""
    rng = generator(seed, replication, Purpose.TRAFFIC)
    for spell in load.spells(start):
        if spell.rates.sum() > NEGLIGIBLE:
            yield from _draw_spell(spell, rng)
        else:
            yield silence(spell.end)


def recorded_calls(records: CallRecords, streams: tuple[TrafficStream, ...]) -> list[Block]:
    """Records as blocks: by start time, and in file order among equals."""
    place = {name: index for index, name in enumerate(records.names)}
    classes = records.classes or ("",)
    numbers = np.zeros((len(place), len(place), len(classes)), np.int32)
    for number, (origin, destination, name) in enumerate(streams):
        if origin in place and destination in place:
            numbers[place[origin], place[destination], classes.index(name)] = number
    call_class = 0 if records.call_class is None else records.call_class
    stream = numbers[records.origin, records.destination, call_class]
    # Whole microseconds first, so that a call at 0.1 lasting 0.2 ends just as one at 0.3 starts.
    begin = np.rint(records.start * 1e6)
    finish = begin + np.rint(records.duration * 1e6)
    order = np.argsort(begin, kind="stable")
    start, end = (np.rint(micro[order] / 1e6 / TICK) * TICK for micro in (begin, finish))
    rest = Block(math.inf, start, stream[order], end - start)
    blocks = []
    for time in np.unique(start[4 * BLOCK_CALLS :: 4 * BLOCK_CALLS]):
        block, rest = rest.split(float(time))
        blocks.append(block)
    return [*blocks, rest]


def _draw_spell(spell: Spell, rng: np.random.Generator) -> Iterator[Block]:
    traffic, poisson = spell.traffic, spell.rates.copy()
    poisson[list(traffic.calls_per_second)] = 0.0
    alias, keep = alias_table(poisson)
    length = max(BLOCK_CALLS, spell.rates @ traffic.holding) / spell.rates.sum()
    if traffic.calls_per_second:
        length = min(length, _BLOCK_STREAM_SECONDS / len(traffic.calls_per_second))
    length = max(on_tick(min(length, HORIZON)), TICK)
    start = spell.start
    while start < spell.end:
        end = min(start + length, spell.end)
        if traffic.calls_per_second:
            end = min(math.ceil(end), spell.end)
        count = rng.poisson(poisson.sum() * (end - start))
        times = _spread(exponentials(rng, count + 1), start, end)
        streams = _choose(uniforms(rng, count), alias, keep)
        if traffic.calls_per_second:
            times, streams = _with_counted_calls(times, streams, spell, start, end, rng)
        yield Block(end, times, streams, _durations(traffic, streams, rng))
        start = end


def _with_counted_calls(
    times: Floats, streams: Int32s, spell: Spell, start: float, end: float, rng: np.random.Generator
) -> tuple[Floats, Int32s]:
    """Add the streams whose calls in each second follow a histogram.

    A stream's rate need not be its histogram's mean, so it is served by enough independent copies
    of the histogram, the last of them thinned. One whole copy gives the histogram exactly.
    """
    seconds = np.arange(math.floor(start), math.ceil(end), dtype=np.float64)
    all_times, all_streams = [times], [streams]
    for weights, own in spell.traffic.histograms:
        sizes = np.arange(len(weights))
        copies, part = np.divmod(spell.rates[own] / (weights @ sizes), 1.0)
        draws = rng.random((len(own), len(seconds)))
        counts = rng.binomial(np.searchsorted(weights[:-1].cumsum(), draws, "right"), part[:, None])
        for busy in np.flatnonzero(copies):
            counts[busy] += rng.multinomial(int(copies[busy]), weights, len(seconds)) @ sizes
        row, second = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(seconds))
        at = seconds[second] + np.floor(rng.random(len(second)) / TICK) * TICK
        within = (start <= at) & (at < end)
        all_times.append(at[within])
        all_streams.append(own[row[within]].astype(np.int32))
    order = np.argsort(times := np.concatenate(all_times), kind="stable")
    return times[order], np.concatenate(all_streams)[order]


def _durations(traffic: PeriodTraffic, streams: Int32s, rng: np.random.Generator) -> Floats:
    if len(traffic.laws) == 1:
        return _stretch(traffic.laws[0].draw(rng, len(streams)), streams, traffic.holding)
    law = traffic.law.astype(np.min_scalar_type(len(traffic.laws)))[streams]
    counts = np.bincount(law, minlength=len(traffic.laws))
    lengths = np.empty(len(streams))
    draws = [each.draw(rng, count) for each, count in zip(traffic.laws, counts, strict=True)]
    lengths[np.argsort(law, kind="stable")] = np.concatenate(draws)
    return _stretch(lengths, streams, traffic.holding)


@compiled
def _spread(gaps: Floats, start: float, end: float) -> Floats:
    """Sorted uniform times in [start, end), from one more exponential gap than calls."""
    ticks, position = (end - start) / TICK, 0.0
    for call in range(len(gaps)):
        position += gaps[call]
        gaps[call] = position
    stretch = ticks / position
    for call in range(len(gaps) - 1):
        gaps[call] = start + min(np.floor(gaps[call] * stretch), ticks - 1) * TICK
    return gaps[:-1]


@compiled
def _stretch(lengths: Floats, streams: Int32s, means: Floats) -> Floats:
    for call in range(len(streams)):
        seconds = min(lengths[call] * means[np.uint32(streams[call])], HORIZON)
        lengths[call] = np.rint(seconds / TICK) * TICK
    return lengths


@compiled
def _choose(draws: Floats, alias: Int32s, keep: Floats) -> Int32s:
    """Walker's alias method: the whole part of a draw picks a column, the rest tosses its coin."""
    streams = np.empty(len(draws), np.int32)
    for call in range(len(draws)):
        draw = draws[call] * len(keep)
        column = np.uint32(min(int(draw), len(keep) - 1))
        # A lookup, since a branch on a coin toss is mispredicted half the time.
        streams[call] = alias[np.uint32(2 * column + (draw - column >= keep[column]))]
    return streams
