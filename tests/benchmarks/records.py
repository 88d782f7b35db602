"""Import a synthetic day of call records: `python -m tests.benchmarks.records [RECORDS [LAYOUT]]`.

LAYOUT is `links` (a row for each link of a call, with clocks that differ), `plain` or `asterisk`.
The baseline is one pass of Python's `csv.reader` over the same file, which does nothing else.
"""

import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np

SWITCHES = 32
# Each hour's share of the calls: a morning, an afternoon and an evening peak.
HOURLY = np.array(
    [2, 1, 1, 1, 1, 2, 5, 15, 40, 70, 85, 100, 75, 75, 85, 90, 80, 65, 60, 60, 62, 66, 35, 10]
)
TWO_LINKS = 0.18
DUPLICATES = 0.01
HEADERS = {
    "links": "call_id,start,from,to,duration\n",
    "plain": "start,origin,destination,duration\n",
    "asterisk": "",
}


def write_day(path, records, layout):
    """Write about `records` rows, and return how many rows and how many calls there are."""
    rng = np.random.default_rng(1)
    stamps = np.datetime_as_string(np.datetime64("2026-03-02T00:00:00") + np.arange(200_000))
    stamps = [stamp.replace("T", " ") for stamp in stamps]
    per_call = {"links": 1 + TWO_LINKS + DUPLICATES, "plain": 1, "asterisk": 1 + DUPLICATES}[layout]
    rows = calls = 0
    with path.open("w") as file:
        file.write(HEADERS[layout])
        for minute, share in enumerate(np.repeat(HOURLY / HOURLY.sum() / 60, 60)):
            count = round(share * records / per_call)
            start = np.sort(rng.integers(60 * minute, 60 * minute + 60, count))
            origin = rng.integers(SWITCHES, size=count)
            destination = (origin + rng.integers(1, SWITCHES, count)) % SWITCHES
            duration = np.minimum(rng.lognormal(4.4, 1.25, count), 90_000).astype(int)
            columns = (calls + 1 + np.arange(count), start, origin, destination, duration)
            lines = []
            for *call, luck in zip(
                *(c.tolist() for c in (*columns, rng.random(count))), strict=True
            ):
                lines += _lines(layout, stamps, *call, luck)
            file.writelines(lines)
            rows, calls = rows + len(lines), calls + count
    return rows, calls


def _lines(layout, stamps, call, start, a, b, duration, luck):
    if layout == "plain":
        return [f"{stamps[start]},S{a:02},S{b:02},{duration}\n"]
    if layout == "asterisk":
        caller, called = f"6{a:02}{call % 99991:05}", f"6{b:02}{call % 99989:05}"
        line = (
            f'"","{caller}","{called}","internal","<{caller}>","PJSIP/a-{call:x}","PJSIP/b-{call:x}",'
            f'"Dial","PJSIP/{called},20","{stamps[start]}","{stamps[start]}",'
            f'"{stamps[start + duration]}",{duration},{duration},"ANSWERED","DOCUMENTATION",'
            f'"{1772409600 + start}.{call}",""\n'
        )
    elif luck > 1 - TWO_LINKS:
        via = min({0, 1, 2} - {a, b})
        return [
            f"{call},{stamps[start]},S{a:02},S{via:02},{duration}\n",
            f"{call},{stamps[start + via]},S{via:02},S{b:02},{duration}\n",
        ]
    else:
        line = f"{call},{stamps[start]},S{a:02},S{b:02},{duration}\n"
    return [line, line] if luck < DUPLICATES else [line]


def main(records=25_000_000, layout="links"):
    with tempfile.TemporaryDirectory() as scratch:
        day, prefixes = Path(scratch, "day.csv"), Path(scratch, "prefixes.csv")
        rows, calls = write_day(day, int(float(records)), layout)
        prefixes.write_text(
            "prefix,switch\n" + "".join(f"6{at:02},S{at:02}\n" for at in range(SWITCHES))
        )
        began = time.perf_counter()
        with day.open(newline="") as file:
            deque(csv.reader(file), maxlen=0)
        baseline = time.perf_counter() - began
        command = [sys.executable, "-m", "telsim", "import", day, "-o", Path(scratch, "out")]
        command += {"links": ["--skew", "2"], "plain": [], "asterisk": [prefixes]}[layout]
        began = time.perf_counter()
        done = subprocess.run([*command, "--json"], stdout=subprocess.PIPE, check=True)
        seconds, megabytes = time.perf_counter() - began, day.stat().st_size / 1e6
    found, usage = json.loads(done.stdout), resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{rows:,} synthetic records ({layout}, {megabytes:,.0f} MB) of {calls:,} calls")
    print(f"found: {found['calls']:,} calls, busy hour {found['busy_hour']}")
    print(f"import: {seconds:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU)")
    print(f"against a bare csv.reader pass of {baseline:.1f} s: {seconds / baseline:.1f} times")
    print(f"peak memory: {peak / 1e9:.2f} GB")
    assert found["calls"] == calls


if __name__ == "__main__":
    main(*sys.argv[1:])
