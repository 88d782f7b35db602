"""Say in words what a set of runs on the same calls shows."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from telsim.network.scenario import PROFILE
from telsim.simulation.measurement.intervals import Difference
from telsim.text import percent

Row = Mapping[Any, Any]

#: A column that marks rows whose `blocking`, with its differences and bound, is lost reward.
BY_REWARD = "by_reward"
_CONDITIONS = {
    "scale": "the load",
    "period": "the period",
    "forecast_error": "the forecast's error",
    "failure": "what is out of service",
}
_RESERVED = re.compile(r", (\S+ reserved)$")


def by_reward(runs: pd.DataFrame) -> pd.DataFrame:
    """Where classes differ in reward, the rows with lost reward in the place of blocking."""
    if "reward_low" not in runs:
        return runs
    gaps = [f"vs_{other}{end}" for other in ("baseline", "best") for end in ("", "_low", "_high")]
    columns = {name: runs[f"reward_{name}"] for name in ("low", "high", "bound", *gaps)}
    return runs.assign(**columns, blocking=runs["lost_reward"], **{BY_REWARD: True})


def points(difference: float) -> str:
    """A difference between two shares, in percentage points."""
    return percent(abs(difference)).replace("%", "")


def signed(difference: float) -> str:
    return ("−" if difference < 0 else "+" if difference > 0 else "") + points(difference)


def paired(gap: Difference) -> str:
    return f"{signed(gap.difference)} points ({signed(gap.low)} to {signed(gap.high)})"


def load_name(scale: float) -> str:
    if scale == 1:
        return "normal load"
    if not _whole_percent(scale):
        return f"{scale:g} times normal load"
    return f"{abs(scale - 1):.0%} {'above' if scale > 1 else 'below'} normal load"


def condition(row: Row) -> str:
    """The circumstances of a run, worded to follow "at"."""
    when = {"": "", PROFILE: " over the whole day"}.get(row["period"])
    parts = [f"a forecast error of {row['forecast_error']:g}"] if row["forecast_error"] else []
    if row["failure"]:
        parts.append(f"{row['failure']} out of service")
    text = load_name(row["scale"]) + (f" in the {row['period']} period" if when is None else when)
    return text + (f" with {' and '.join(parts)}" if parts else "")


def run_names(rows: pd.DataFrame) -> list[str]:
    """A name for each run, from only those labels in which the runs differ."""
    differ = [key for key in ("table", "policy", "reserve") if rows[key].nunique() > 1]
    if differ == ["reserve"]:
        return [_reservation(reserve) for reserve in rows["reserve"]]
    if not differ:
        differ.insert(0, "table" if (rows["policy"] == "first-fit").all() else "policy")
    names = []
    for row in rows.to_dict("records"):
        name = " on ".join(row[key] for key in ("policy", "table") if key in differ)
        if row["planned_for"]:
            name += f" planned for {row['planned_for']}"
        names.append(
            name
            + (f", {row['reserve']} reserved" if "reserve" in differ and row["reserve"] else "")
        )
    return names


def shared(rows: pd.DataFrame, own_table: str) -> list[str]:
    """A sentence on the choices that no run's name shows, because all the runs make them."""
    first = rows.iloc[0]
    choices = {
        "table": (own_table, f"the {first['table']} table"),
        "policy": ("first-fit", f"the {first['policy']} policy"),
        "reserve": ("", _reservation(first["reserve"])),
    }
    parts = [
        words
        for key, (usual, words) in choices.items()
        if rows[key].nunique() == 1 and first[key] != usual
    ]
    return [f"Every run has {' and '.join(parts)}."] if parts else []


def others(count: int) -> str:
    return f"the other {'one' if count == 1 else count}"


def _reservation(reserve: str) -> str:
    if not reserve:
        return "the scenario's own reservation"
    return f"{reserve} reserved" if reserve.strip("0%") else "no reservation"


def short_answer(runs: pd.DataFrame, names: list[str] | None = None) -> str:
    """The verdict in a sentence or two, with no intervals. The first run is the baseline."""
    rows = runs.assign(name=names or _in_words(runs)).to_dict("records")
    first, best = rows[0], min(rows, key=lambda row: row["blocking"])
    opening = f"At {condition(first)}"
    if not any(row["blocked"] for row in rows):
        return f"{opening}, no call was lost in any run."
    loses = f"loses {_lost(best) if best['blocked'] else 'no call'}"
    if len(rows) == 1:
        return f"{opening}, {best['name']} {loses}."
    if len(level := _level(rows)) == len(rows):
        tie = f"none of the {len(rows)} ways of routing is clearly better than the rest"
        if len(rows) == 2:
            tie = "neither way of routing is clearly better than the other"
        return f"{opening}, {tie}. The lowest result, from {best['name']}, is {_lost(best)} lost."
    rival = first
    if first["vs_best_low"] <= 0:
        rival = min((r for r in rows if r["vs_best_low"] > 0), key=lambda row: row["blocking"])
    beside = f"while {rival['name']} loses {percent(rival['blocking'])}"
    if len(level) > 1:
        return f"{opening}, {_tie(level)}. They lose {_span(level)}, {beside}."
    return f"{opening}, {best['name']} does best. It {loses}, {beside}."


def verdict(runs: pd.DataFrame, names: list[str] | None = None) -> str:
    """Which run is best, by how much, and how surely. The first run is the baseline."""
    rows = runs.assign(name=names or _in_words(runs)).to_dict("records")
    baseline, ranked = rows[0], sorted(rows, key=lambda row: row["blocking"])
    best, opening = ranked[0], f"At {condition(baseline)}"
    if BY_REWARD in runs:
        opening += ", with each call weighed by its reward"
    if len(rows) == 1:
        text = f"{opening}, {best['name']} blocks {_with_interval(best)}."
    elif not ranked[-1]["blocked"]:
        return (
            f"{opening}, no call was blocked in any run (upper limit {percent(best['high'])}), "
            "so none can be called best. Raise the load or the hours to tell them apart."
        )
    elif len(level := _level(rows)) > 1 and baseline["vs_best_low"] > 0:
        text = (
            f"{opening}, {_tie(level)}: they block {_span(level)}, against "
            f"{percent(baseline['blocking'])} for {baseline['name']}. For {best['name']}, that is "
            f"{_gain(baseline)}"
        )
    else:
        rival = ranked[1] if best is baseline else baseline
        text = _against(opening, best, rival, "the next best, " if best is baseline else "")
        if rival is not ranked[1]:
            text += f" {_lead(ranked[1])}"
    return text + _bound(best)


def by_class(
    opening: str, runs: pd.DataFrame, classes: pd.DataFrame, names: list[str] | None
) -> str:
    """What each class loses in the first of `runs` and in the best. `classes` follows `runs`."""
    names, each = names or _in_words(runs), len(classes) // len(runs)
    clauses = []
    for number in dict.fromkeys([0, int(runs["lost_reward"].argmin())]):
        rows = classes.iloc[number * each : (number + 1) * each].to_dict("records")
        shares = [f"{percent(r['blocking'])} of {r['class']} calls" for r in rows if r["offered"]]
        clauses.append(f"{names[number]} blocks {' and '.join(shares) or 'no call'}")
    return f"{opening}, {'; '.join(clauses)}."


def _bound(best: Row) -> str:
    if (optimum := best.get("optimum", math.nan)) >= 0:
        gap = Difference(*(best[name] - optimum for name in ("blocking", "low", "high")))
        return (
            f" The best possible policy on these routes, found exactly, loses {percent(optimum)}; "
            f"{best['name']} differs from that by {paired(gap)}."
        )
    if not best["bound"] > 1e-6:
        return ""
    text = f" No policy on routes as short as these can block less than {percent(best['bound'])}"
    if best["low"] > best["bound"]:
        return f"{text}."
    within = ", and the best result's interval reaches that bound" * (best["bound"] <= best["high"])
    return f"{text} in the long run{within}."


def _in_words(runs: pd.DataFrame) -> list[str]:
    names = run_names(runs)
    if names == [_reservation(reserve) for reserve in runs["reserve"]]:
        return [f"routing with {name}" for name in names]
    if [_RESERVED.sub("", name) for name in names] == list(runs["table"]):
        names = [
            ("the scenario's own table" if table == "own" else f"the {table} table")
            + name.removeprefix(table)
            for name, table in zip(names, runs["table"], strict=True)
        ]
    return [_without_comma(name) for name in names]


def _without_comma(name: str) -> str:
    return _RESERVED.sub(r" with \1", name)


def count_wins(names: list[list[str]], sets: list[pd.DataFrame]) -> str:
    """Who wins how often, over sets of runs whose members have those names."""
    wins: Counter[str] = Counter()
    for candidates, runs in zip(names, sets, strict=True):
        if len(level := _level(runs.assign(name=candidates).to_dict("records"))) == 1:
            wins[level[0]["name"]] += 1
    every = pd.concat(sets)
    varied = [words for name, words in _CONDITIONS.items() if every[name].nunique() > 1]
    times = "twice" if len(sets) == 2 else f"{len(sets)} times"
    changing = f", changing {_listed(varied)}" if varied else ""
    text = f"The study makes this comparison {times}{changing}."
    if not wins:
        return f"{text} In none of them is one way of routing significantly better than the rest."
    parts = [f"{_without_comma(name)} in {count} of them" for name, count in wins.most_common()]
    parts[0] = parts[0].replace(f"in {len(sets)} of them", "in all of them")
    ties = len(sets) - wins.total()
    return f"{text} The clear winner is {', and '.join(parts)}." + (
        f" In {others(ties)}, the best results are too close to tell apart." if ties else ""
    )


def _against(opening: str, best: Row, rival: Row, role: str) -> str:
    low, high = rival["vs_best_low"], rival["vs_best_high"]
    own = _lost(best) if best["blocked"] else f"none of {best['offered']:,} calls"
    figures = f"{own} against {percent(rival['blocking'])} for {role}{rival['name']}"
    if low > 0:
        return f"{opening}, {best['name']} blocks least: {figures}. That is {_gain(rival)}"
    if all(best[name] == rival[name] for name in ("blocked", "offered", "blocking")):
        return (
            f"{opening}, there is no clear winner: {best['name']} blocks {_with_interval(best)}, "
            f"and {rival['name']} exactly as many, so the difference is not significant."
        )
    return (
        f"{opening}, there is no clear winner: {best['name']} blocks {figures}, and the difference "
        f"is not significant (99% interval {signed(low)} to {signed(high)} points)."
    )


def _gain(rival: Row) -> str:
    gap, low, high = (points(rival[f"vs_best{end}"]) for end in ("", "_low", "_high"))
    return (
        f"{gap} percentage points less (99% interval {low} to {high}), so the difference is "
        f"significant. It saves {rival['vs_best'] / rival['blocking']:.0%} of the lost "
        f"{'reward' if BY_REWARD in rival else 'calls'}."
    )


def _level(rows: Sequence[Row]) -> list[Row]:
    """The best run, and then those that are not significantly worse."""
    return sorted((r for r in rows if r["vs_best_low"] <= 0), key=lambda row: row["blocking"])


def _tie(level: list[Row]) -> str:
    names = [row["name"] for row in level]
    if len(level) > 3:
        names[2:] = [f"{len(level) - 2} others"]
    return f"{_listed(names)} tie for best, as far as these runs can tell"


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def _span(level: list[Row]) -> str:
    least, most = level[0], level[-1]
    if not most["blocked"]:
        return f"none of {most['offered']:,} calls"
    if percent(least["blocking"]) == percent(most["blocking"]):
        return _lost(most)
    return f"{percent(least['blocking'])} to {_lost(most)}"


def _lead(second: Row) -> str:
    if second["vs_best_low"] > 0:
        return (
            f"The next best is {second['name']}, which is significantly worse at "
            f"{percent(second['blocking'])}."
        )
    return f"The tie includes {second['name']}, which blocks {percent(second['blocking'])}."


def _with_interval(row: Row) -> str:
    limits = f"{percent(row['low'])} to {percent(row['high'])}"
    return f"{_lost(row)} (99% interval {limits})"


def _lost(row: Row) -> str:
    return f"{percent(row['blocking'])} of {'the reward' if BY_REWARD in row else 'calls'}"


def _whole_percent(scale: float) -> bool:
    return 0.5 <= scale <= 3 and abs(100 * scale - round(100 * scale)) < 1e-6
