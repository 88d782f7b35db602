"""Redraw the manual's pictures: `python -m docs.site.pictures`, in the repository's root."""

from pathlib import Path
from threading import Thread

import matplotlib.pyplot as plt
import numpy as np

import telsim
from telsim.explorer.choices import Menu
from telsim.explorer.server import Worker, listening
from tests.browser import SCREENS, opened

FOLDER = Path(__file__).parents[1] / "pictures"
plt.rcParams.update({"figure.figsize": (7, 4), "figure.constrained_layout.use": True})


def routes():
    telsim.draw("village", routes=telsim.table("village")["Mill", "Quarry"])


def erlang_b():
    per_trunk = np.linspace(0.2, 1.2, 200)
    for trunks in (1, 10, 100, 1000):
        blocking = 100 * telsim.erlang_b(per_trunk * trunks, trunks)
        plt.plot(per_trunk, blocking, label=f"{trunks:,} trunk{'s' * (trunks > 1)}")
    plt.gca().set(xlabel="Erlangs offered for each trunk", ylabel="Calls blocked (%)", ylim=(0, 30))
    plt.legend(loc="upper center")


def warm_up():
    series = telsim.simulate("village", warmup=0, hours=0.75, interval=30, replications=20).series
    plt.plot((series["start"] + series["end"]) / 120, series["calls_in_progress"])
    plt.axvline(telsim.simulate("village", hours=0.1).warmup / 60, color="grey", linestyle="--")
    plt.gca().set(xlabel="Minutes since the network was empty", ylabel="Calls in progress")


def explore():
    worker, menu = Worker(), Menu(telsim.load("village"), "village")
    Thread(target=worker.work, daemon=True).start()
    with listening(menu, 0, worker) as address, opened(address) as page:
        page.set_viewport_size(SCREENS[0])
        page.select_option("#group", label="Market–Station")
        page.check("#failed")
        page.wait_for_selector("#explorer:not([aria-busy])", timeout=0)
        page.select_option("#routes", "two-link")
        page.wait_for_selector("#explorer:not([aria-busy])", timeout=0)
        page.fill("#time", "900000")
        page.select_option("#follow", label="overflow calls")
        page.get_by_role("button", name="Step", exact=True).click()
        page.screenshot(path=FOLDER / "explore.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for picture in (routes, erlang_b, warm_up):
        picture()
        plt.savefig(FOLDER / f"{picture.__name__.replace('_', '-')}.png", dpi=100)
        plt.close()
    explore()
