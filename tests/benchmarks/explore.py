"""Seconds from a change on the page of `telsim explore` until all its answers are on show.

Run it from the repository's root as `python -m tests.benchmarks.explore`.
"""

from statistics import median
from threading import Thread
from time import perf_counter

import telsim
from telsim.cores import collect_rarely
from telsim.explorer.choices import Menu
from telsim.explorer.server import Worker, listening
from tests.browser import opened


def main():
    collect_rarely()  # As the command does.
    worker = Worker()
    Thread(target=worker.work, daemon=True).start()
    for name in ("voice-video", "village", "mesh10", "metro32"):
        with (
            listening(Menu(telsim.load(name), name), 0, worker) as address,
            opened(address) as page,
        ):
            page.wait_for_selector("#explorer:not([aria-busy])", timeout=0)
            seconds = []
            for load in (90, 95, 105, 110, 120):
                start = perf_counter()
                page.fill("#load", str(load))
                page.wait_for_selector("#explorer:not([aria-busy])", timeout=0)
                seconds.append(perf_counter() - start)
            print(f"{name}: median {median(seconds):.2f} s, longest {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
