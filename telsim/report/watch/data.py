"""Recordings as the plain data that the page's scripts read.

Times are whole milliseconds from the start of the sample. Switches, groups and routes go by number.
"""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from telsim.network.arrays import Ints
from telsim.network.events import Event
from telsim.report.watch.places import places
from telsim.routing.policy import BLOCK
from telsim.simulation.replay.calls import Story, Try
from telsim.simulation.replay.recording import MAX_WARMUP_CALLS, Recording

MAX_GROUPS = 500
# More groups than this cannot be named one by one, and read better from busiest to idlest.
_NAMED_GROUPS = 48
# A clock that starts later than this holds a date, and the page counts from zero instead.
_LATEST_CLOCK = 1e6

Data = dict[str, Any]


def page_data(runs: Sequence[tuple[str, Recording]]) -> tuple[Data, list[str]]:
    """The data, and a sentence for each thing that was left out of it."""
    recordings = [recording for _, recording in runs]
    sampling, scenario = recordings[0].sampling, recordings[0].run.scenario
    network, origin = scenario.network, sampling.origin
    rows, until = _rows(recordings), min(recording.until for recording in recordings)
    whole = until == origin + sampling.length
    length = max(_ms(sampling.length), 1)
    data = {
        "clock": _ms(origin) if 0 <= origin < _LATEST_CLOCK else 0,
        "length": length,
        "edges": [0, *(_ms(edge) for edge in sampling.bin_edges()[:-1]), length],
        "callsUntil": length + 1 if whole else _ms(until - origin),
        "switches": network.names,
        "places": places(network).tolist(),
        "groups": network.ends.tolist(),
        "trunks": network.trunks.tolist(),
        "rows": rows.tolist(),
        "named": len(rows) <= _NAMED_GROUPS,
        "protect": scenario.settings.protect,
        "changes": _changes(recordings[0], until),
        "events": [_event(event, origin) for event in scenario.settings.events],
        "runs": [_run(heading, recording, rows, until) for heading, recording in runs],
    }
    cuts = [] if whole else [_calls_cut(until - origin, sampling.interval or 0)]
    if len(rows) < len(network.groups):
        cuts.append(
            f"Only the {len(rows)} busiest of the {len(network.groups):,} groups are drawn. "
            "The counts of calls cover them all."
        )
    return data, cuts


def _calls_cut(seconds: float, width: float) -> str:
    averages = f"the page shows averages over {_span(width)}"
    if seconds > 0:
        return f"Single calls are kept for the first {_span(seconds)}. After that {averages}."
    return (
        f"There are too many calls to follow singly, so {averages}. To see single calls, "
        f"shorten the warm-up to fewer than {MAX_WARMUP_CALLS:,} calls."
    )


def _span(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{round(seconds / size, 1):g} {unit}"


def _ms(seconds: float) -> int:
    # Up, so that nothing shows before it has happened; but not for a tick's worth of rounding.
    return math.ceil(1000 * seconds - 0.002)


def _rows(recordings: Sequence[Recording]) -> Ints:
    """The groups to draw, in order."""
    trunks = recordings[0].run.layout.trunks
    if len(trunks) <= _NAMED_GROUPS:
        return np.arange(len(trunks))
    busy = np.sum([each.busy for recording in recordings for each in recording.bins], axis=0)
    return np.argsort(-busy / np.maximum(trunks, 1), kind="stable")[:MAX_GROUPS]


def _changes(recording: Recording, until: float) -> list[tuple[int, int, int]]:
    """(time, group, trunks in service), while calls are shown singly."""
    sampling = recording.sampling
    changes = takewhile(lambda change: change.time < until, recording.run.changes(sampling.start))
    return [
        (_ms(change.time - sampling.origin), group, trunks)
        for change in changes
        for group, trunks in change.trunks.items()
    ]


def _event(event: Event, origin: float) -> Data:
    place = event.switch or "–".join(event.group or ())
    ends = (("from", event.origin), ("to", event.destination))
    calls = " ".join(["Calls", *(f"{word} {name}" for word, name in ends if name)])
    text = {
        "fail": f"{place} fails",
        "capacity": f"{place} has {event.trunks} trunks",
        "overload": f"{calls} ×{event.factor or 0:g}",
        "gap": f"{calls} gapped",
    }[event.kind]
    until = _ms(event.until - origin) if event.until else None
    return {"at": _ms(event.at - origin), "until": until, "text": text}


def _run(heading: str, recording: Recording, rows: Ints, until: float) -> Data:
    bins, origin = recording.bins, recording.sampling.origin
    stories = [s for s in recording.stories if s.record.start < until] if until > origin else []
    return {
        "heading": heading,
        "reserved": recording.run.layout.reserved.tolist(),
        "counts": [each.counts for each in bins],
        "means": _means(recording, rows),
        "calls": _calls(recording, stories),
    }


def _means(recording: Recording, rows: Ints) -> Data:
    """Each drawn group's trunks in each bin, as whole percentages of `size`, its most trunks."""
    names = ("busy", "overflow", "trunks")
    means = {n: np.array([getattr(each, n)[rows] for each in recording.bins]).T for n in names}
    most = np.maximum(means["trunks"].max(axis=1), recording.run.layout.trunks[rows])
    size = np.maximum(np.rint(most), 1)
    shares = {n: np.rint(100 * m / size[:, None]).astype(int).tolist() for n, m in means.items()}
    return {"size": size.astype(int).tolist(), **shares}


def _calls(recording: Recording, stories: Sequence[Story]) -> Data:
    """Columns with an entry for each call, and the tables that they point into."""
    layout, origin = recording.run.layout, recording.sampling.origin
    records, index = [story.record for story in stories], layout.network.switch_index
    starts = np.array([_ms(call.start - origin) for call in records], np.int64)
    ends = np.array([_ms(call.start + call.duration - origin) for call in records], np.int64)
    # Calls fare in far fewer ways than there are calls, so each way is stored once.
    ways: dict[tuple[int, int, tuple[Try, ...], bool], int] = {}
    way = [
        ways.setdefault((s.pair, s.route, s.tries, s.record.outcome == "gapped"), len(ways))
        for s in stories
    ]
    used = {route for _, route, _, _ in ways} | {r for _, _, tries, _ in ways for r, _ in tries}
    pairs = layout.ends.tolist()
    return {
        "earlier": sum(call.start < origin for call in records),
        "gap": np.diff(starts, prepend=0).tolist(),
        "duration": (ends - starts).tolist(),
        "way": way,
        "dropped": [
            (number, _ms(call.end - origin))
            for number, call in enumerate(records)
            if call.outcome == "dropped" and call.end is not None
        ],
        "ways": [
            [*pairs[pair], route, int(gapped), *([r, *(refusal or ())] for r, refusal in tries)]
            for pair, route, tries, gapped in ways
        ],
        "routes": {
            route: [int(layout.rank[route]), *(index[name] for name in layout.routes[route])]
            for route in sorted(used - {BLOCK})
        },
    }
