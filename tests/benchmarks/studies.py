"""The time and memory of whole studies, as a user runs them: every core, nothing stored.

python -m tests.benchmarks.studies [SCENARIO...]

Each is set beside the time that the textbook SimPy model would need on one core for the calls
that the study measured. Memory is the peak of all processes together.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

import telsim
from tests.benchmarks.textbook import calls_per_second
from tests.support import BENCHMARK


def timed(*arguments):
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "telsim", "study", *arguments]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.25)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, peak / 1e9


def main():
    textbook = calls_per_second(telsim.load(BENCHMARK), 1.5)
    for name in sys.argv[1:] or ("metro32", "tournament", "instability"):
        with tempfile.TemporaryDirectory() as folder:
            seconds, gigabytes = timed(name, "-o", folder)
            again, _ = timed(name, "-o", folder)
            runs = telsim.study(folder).results.drop_duplicates("run")
        calls = runs["offered"].sum()
        print(
            f"{name}: {len(runs)} runs, {calls / 1e6:,.0f} million measured calls, "
            f"{seconds:.0f} s ({calls / textbook / seconds:,.0f} times quicker than the textbook "
            f"model), {gigabytes:.2f} GB; {again:.0f} s from its stored runs"
        )


if __name__ == "__main__":
    main()
