"""The replay in Chromium, against the call log of the same run."""

import math
import re
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import telsim
from telsim.report.watch import data as page_data
from telsim.simulation.replay import recording
from tests.browser import SCREENS, check_fit, opened
from tests.support import scenario

FAILS, MENDED = 400, 600
VILLAGE = telsim.load("village").replace(
    events=[{"kind": "fail", "group": ("Market", "Station"), "at": FAILS, "until": MENDED}]
)
GROUPS = VILLAGE.network.groups
OPTIONS = {"scale": 1.6, "hours": 0.25, "replications": 1, "warmup": 0, "routes": "two-link"}
RESERVES = (0, 3)


@contextmanager
def playing(path):
    with opened(path) as page:
        page.wait_for_selector("main:not([aria-busy])")
        yield page


def logged(folder, **options):
    """The run's call log, with each call's kind, its groups and when it gave them back."""
    telsim.simulate(VILLAGE, log=folder / "log.csv", engine="simpy", **OPTIONS | options)
    log = pd.read_csv(folder / "log.csv", keep_default_na=False)
    index = VILLAGE.network.group_index
    log["groups"] = [[index[hop] for hop in pairwise(r.split(">"))] for r in log["route"]]
    first = [tried.split("; ")[0] for tried in log["tried"]]
    log["kind"] = np.select(
        [log["route"] == "", log["route"] == first], ["blocked", "direct"], "overflow"
    )
    log["end"] = log["start"] + log["duration"]
    crosses = np.array([index["Market", "Station"] in groups for groups in log["groups"]])
    log["dropped"] = (log["start"] < FAILS) & (log["end"] > FAILS) & crosses
    log.loc[log["dropped"], "end"] = FAILS
    return log


def held(log, seconds):
    calls = log[(log["start"] <= seconds) & (seconds < log["end"])]
    return np.bincount([g for groups in calls["groups"] for g in groups], minlength=len(GROUPS))


def counts(run, row=0):
    kinds = ("direct", "overflow", "blocked", "dropped")
    cells = (run.locator(f"[data-count={kind}]").nth(row) for kind in kinds)
    return [int(cell.text_content().replace(",", "")) for cell in cells]


def logged_counts(log, seconds):
    kinds = log["kind"][log["start"] <= seconds]
    dropped = log["dropped"].sum() if seconds >= FAILS else 0
    return [*((kinds == kind).sum() for kind in ("direct", "overflow", "blocked")), dropped]


def bars(run, part, trunks=VILLAGE.network.trunks):
    """The trunks that each group's bar shows as `part`, measured from the drawing."""
    heights = "rects => rects.map(rect => rect.height.baseVal.value)"
    drawn = np.array(run.locator(f".bars .{part}").evaluate_all(heights))
    whole = max(run.locator(".bars .idle").evaluate_all(heights))
    return np.rint(drawn / whole * trunks)


def seek(page, seconds):
    page.fill("#time", str(round(1000 * seconds)))


def now(page):
    return int(page.input_value("#time")) / 1000


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    return [logged(tmp_path_factory.mktemp("log"), reserve=reserve) for reserve in RESERVES]


class TestSideBySide:
    @pytest.fixture(scope="class")
    @classmethod
    def shared(cls, tmp_path_factory):
        path = tmp_path_factory.mktemp("replay") / "replay.html"
        telsim.simulate(VILLAGE, watch=path, beside={"reserve": RESERVES[1]}, **OPTIONS)
        with playing(path) as page:
            yield page

    @pytest.fixture
    def page(self, shared):
        shared.select_option("#follow", "all")
        seek(shared, 0)
        return shared

    @pytest.mark.parametrize("seconds", [0, 123.456, 399.999, 400, 555, 900])
    def test_counts_and_bars_are_those_of_the_log(self, page, logs, seconds):
        seek(page, seconds)
        failed = FAILS <= seconds < MENDED
        for run, log, reserve in zip(page.locator(".run").all(), logs, RESERVES, strict=True):
            assert counts(run) == logged_counts(log, seconds)
            for kind in ("direct", "overflow"):
                assert (bars(run, kind) == held(log[log["kind"] == kind], seconds)).all()
            band = [0 if failed and g.name == "Market-Station" else reserve for g in GROUPS]
            assert bars(run, "reserved").tolist() == band
            assert run.locator(".map .link.failed").count() == failed
            assert run.locator(".map .outage-sign").count() == failed
            assert run.locator(".map .tandem title").all_text_contents() == ["Market", "Station"]
        assert page.text_content("#events") == ("Market–Station fails" if failed else "")

    def test_stepping_explains_each_blocked_call_in_both_runs(self, page, logs):
        lost = logs[0][(logs[0]["kind"] == "blocked") | (logs[1]["kind"] == "blocked")]
        page.select_option("#follow", "blocked")
        seek(page, FAILS - 10)
        reasons = set()
        for number in lost.index[lost["start"] > FAILS - 10][:25]:
            page.click("#step")
            assert now(page) == pytest.approx(logs[0]["start"][number], abs=1e-3)
            for run, log in zip(page.locator(".run").all(), logs, strict=True):
                reasons |= self.check_story(run, log, number)
        assert reasons == {"is full", "reserved", "no trunks"}

    @staticmethod
    def check_story(run, log, number):
        call, reasons = log.loc[number], set()
        assert (
            run.locator(".story h3")
            .text_content()
            .startswith(f"{call['origin']} to {call['destination']} at")
        )
        lines = [line.split(": ") for line in run.locator(".story li").all_text_contents()]
        assert [route.replace(" \u203a ", ">") for route, _ in lines] == call["tried"].split("; ")
        refusers = call["refused_by"].split("; ") if call["refused_by"] else []
        assert [why for _, why in lines[len(refusers) :]] == (["taken"] if call["route"] else [])
        assert run.locator(".map .refused-sign").count() == len(set(refusers))
        busy = held(log[:number], call["start"])
        for (_, why), name in zip(lines, refusers, strict=False):
            group = VILLAGE.network.group_index[tuple(name.split("-"))]
            trunks = GROUPS[group].trunks
            if name == "Market-Station" and FAILS <= call["start"] < MENDED:
                expected = "has no trunks in service"
            elif busy[group] == trunks:
                expected = f"is full ({trunks} of {trunks})"
            else:
                expected = f"has {trunks - busy[group]} free, reserved for one-link calls"
            assert why == f"{name.replace('-', '–')} {expected}"
            reasons.add(re.search("is full|reserved|no trunks", why)[0])
        return reasons

    def test_a_click_on_the_map_or_the_list_tells_the_calls_story(self, page, logs):
        run, log = page.locator(".run").first, logs[0]
        page.select_option("#follow", "overflow")
        seek(page, 350)
        last = log.index[(log["kind"] == "overflow") & (log["start"] <= 350)][-2:]
        run.locator(".mark").last.click()
        self.check_story(run, log, last[1])
        assert run.locator(".map .taken").count() == 1
        run.locator(".close").click()
        run.locator(".latest button").nth(1).click()
        self.check_story(run, log, last[0])
        page.keyboard.press("Escape")
        assert run.locator(".story li").count() == 0

    def test_steps_pass_through_every_call_that_a_failure_drops(self, page, logs):
        run, dropped = page.locator(".run").first, logs[0][logs[0]["dropped"]]
        page.select_option("#follow", "dropped")
        told = []
        for _ in range(len(dropped)):
            page.click("#step")
            told.append(run.locator(".outcome").text_content())
        assert all(text.endswith("A failure dropped it at 0:06:40.") for text in told)
        routes = [
            re.search(r"\w+( \u203a \w+)+", text)[0].replace(" \u203a ", ">") for text in told
        ]
        assert sorted(routes) == sorted(dropped["route"]) != []
        page.click("#step")
        assert now(page) == 900

    def test_the_chart_is_the_logs_blocking(self, page, logs):
        top = float(page.locator("#chart text").nth(2).text_content().rstrip("%")) / 100
        grid = [
            float(re.findall(r"[\d.]+", g.get_attribute("d"))[1])
            for g in page.locator("#chart .grid").all()
        ]
        for curve, log in zip(page.locator("#chart .curve").all(), logs, strict=True):
            y = np.array(re.findall(r"L\S+ ([\d.]+)", curve.get_attribute("d")), float)
            blocking = (log["kind"] == "blocked").groupby(log["start"] // (900 / len(y))).mean()
            assert top * (grid[0] - y) / (grid[0] - grid[2]) == pytest.approx(blocking.to_numpy())

    def test_the_future_can_be_hidden(self, page, logs):
        def shown():
            curve = page.locator("#chart .curve").first.get_attribute("d")
            return curve.count("L"), "fails" in page.text_content("#chart")

        doomed = logs[0][logs[0]["dropped"]].iloc[-1]
        seek(page, doomed["start"] - 0.001)
        page.click("#step")
        assert (shown(), "dropped it" in page.text_content(".story")) == ((30, True), True)
        page.keyboard.press("h")
        assert shown() == (doomed["start"] // 30, False)
        assert "dropped it" not in page.text_content(".story")
        seek(page, 450)
        assert shown() == (15, True)
        assert "50%" in page.locator("canvas").first.evaluate("canvas => canvas.style.clipPath")
        page.uncheck("#hide")

    @pytest.mark.parametrize("size", SCREENS)
    def test_it_fits_a_projector(self, page, size):
        page.set_viewport_size(size)
        page.select_option("#follow", "blocked")
        seek(page, 500)
        page.click("#step")
        check_fit(page, ".map, .bars, .story, .switch, .map text:not(:empty)", 14)

    def test_no_name_hides_the_mark_of_a_refusal(self, page):
        page.set_viewport_size(SCREENS[0])
        page.select_option("#follow", "blocked")
        seek(page, 200)
        hidden = """signs => signs.map(sign => {
          const { x, y, width, height } = sign.getBoundingClientRect();
          return document.elementFromPoint(x + width / 2, y + height / 2).tagName === "text";
        })"""
        # Otherwise elementFromPoint looks through text.
        style = page.add_style_tag(content=".map text { pointer-events: auto; }")
        for _ in range(20):
            page.click("#step")
            assert set(page.locator(".map .refused-sign").evaluate_all(hidden)) == {False}
        style.evaluate("style => style.remove()")

    def test_it_plays_pauses_and_steps_from_the_keyboard(self, page, logs):
        starts = [math.ceil(1000 * start) / 1000 for start in logs[0]["start"][:3]]
        page.focus("#step")
        for key, expected in (("Enter", 0), ("ArrowRight", 1), ("ArrowRight", 2), ("ArrowLeft", 1)):
            page.keyboard.press(key)
            assert now(page) == starts[expected]
        page.focus("#time")
        page.keyboard.press("ArrowRight")
        assert now(page) == 30
        page.select_option("#speed", "1")
        page.keyboard.press("Space")
        page.wait_for_function("document.getElementById('time').value > 30100")
        page.keyboard.press("Space")
        paused = now(page)
        page.wait_for_timeout(200)
        assert now(page) == paused < 90
        page.locator(".bars").last.press("ArrowRight")
        reading = page.locator(".reading").last.text_content()
        name, busy = re.match(r"(\S+): (\d+) of", reading).groups()
        assert (
            int(busy) == held(logs[1], paused)[VILLAGE.network.group_index[tuple(name.split("–"))]]
        )
        page.select_option("#speed", "3600")
        page.click("#play")
        page.wait_for_function("document.getElementById('play').textContent == 'Play'")
        assert now(page) == 900


def test_beyond_the_limits_it_shows_the_logs_averages(tmp_path, monkeypatch, logs):
    monkeypatch.setattr(recording, "CALL_BUDGET", 400)
    monkeypatch.setattr(page_data, "_NAMED_GROUPS", 5)
    monkeypatch.setattr(page_data, "MAX_GROUPS", 10)
    telsim.simulate(VILLAGE, watch=tmp_path / "cut.html", **OPTIONS)
    log, edges = logs[0], np.arange(0, 901, 30)
    seconds = np.zeros((len(GROUPS), len(edges) - 1))
    for call in log.itertuples():
        seconds[call.groups] += np.diff(edges.clip(call.start, call.end))
    share = seconds / 30 / VILLAGE.network.trunks[:, None]
    rows = np.argsort(-share.sum(axis=1))[:10]
    with playing(tmp_path / "cut.html") as page:
        assert "first" in page.text_content("#cuts")
        assert "10 busiest of the 14 groups" in page.text_content("#cuts")
        seek(page, 750)
        assert counts(page.locator(".run")) == logged_counts(log, 750)
        page.click("#step")
        assert now(page) == 780
        for row in rows:
            page.locator(".bars").press("ArrowRight")
            name, percent = re.match(r"(\S+): (\d+)%", page.text_content(".reading")).groups()
            assert name.replace("–", "-") == GROUPS[row].name
            assert int(percent) == pytest.approx(100 * share[row, 26], abs=0.501)
        pixels = page.evaluate(
            "[...document.querySelector('canvas').getContext('2d').getImageData(0, 0, 30, 10).data]"
        )
    # Busier is never lighter, so the heat map reads without colour.
    steady = [GROUPS[row].name != "Market-Station" for row in rows]
    light = (np.reshape(pixels, (10, 30, 4))[steady, :, :3] @ [0.21, 0.72, 0.07]).ravel()
    in_order = light[np.argsort(share[rows][steady].ravel())]
    assert (np.diff(in_order) <= 0).all()
    assert in_order[0] - in_order[-1] > 100


def test_names_stay_text_and_simultaneous_calls_keep_their_order(tmp_path):
    a, b, c = "</script", '<img src=x onerror="boom()"', "{{ 01 }} &amp; 東京"
    (tmp_path / "scenario.toml").write_text(
        f"title = '<b>bold</b>'\n[[events]]\nkind = 'gap'\ndestination = '{c}'\ninterval = 50\n",
        "utf-8",
    )
    tables = {
        "trunks": {"from": [a, a, c], "to": [b, c, b], "trunks": [1, 5, 5]},
        "demand": {"origin": [a, a], "destination": [b, c], "erlangs": [1, 1]},
        "switches": {"name": [a, b, c], "capacity": [None, None, "1"]},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
    calls = pd.DataFrame(
        {"start": 100, "origin": a, "destination": [b, b, b, c, c], "duration": 60}
    )
    telsim.simulate(
        tmp_path, calls=calls, routes="two-link", engine="simpy", watch=tmp_path / "a.html"
    )
    limit = f"switch {c} is at its limit of 1 call"
    expected = [
        ([1, 0, 0, 0], "taken"),
        ([1, 1, 0, 0], "taken"),
        ([1, 1, 1, 0], limit),
        ([1, 1, 2, 0], limit),
        ([1, 1, 3, 0], "Blocked by call gapping"),
    ]
    with playing(tmp_path / "a.html") as page:
        assert page.text_content("h1") == "<b>bold</b>"
        assert page.locator(".switch title").all_text_contents() == [a, b, c]
        for so_far, words in expected:
            page.click("#step")
            assert counts(page.locator(".run")) == so_far
            assert words in page.text_content(".story")
        assert page.text_content(".story h3") == f"{a} to {c} at 0:01:40.000, for 60 s"
        assert page.locator("img, h1 b").count() == 0


def test_classes_and_one_way_groups_in_a_notebook(tmp_path):
    made = scenario(
        {"A>B": 4, "B>A": 2, "AC": (5, 3), "CB": 9},
        {"AB": {"voice": 1, "video": 1}, "BA": {"voice": 1}},
        ["AB", "ACB", "BA"],
        {"voice": (1, 1, 1), "video": 2},
        events=[
            {"kind": "gap", "destination": "C", "class": "video", "interval": 9},
            {"kind": "fail", "group": ("B", "A"), "at": 30},
        ],
    )
    placed = [
        ("A", "B", "video", "Went direct, A > B, and held 2 trunks."),
        ("A", "B", "voice", "Went direct, A > B, and held 1 trunk."),
        ("A", "B", "video", "held 4 trunks, 2 on each group.A > B: A→B has 1 free, but the call"),
        ("A", "B", "voice", "A→B has 1 free, but voice calls must leave 1 idle"),
        ("A", "B", "video", "A–C has 3 free, but the group has 3 reserved for one-link calls, and"),
        ("B", "A", "voice", "Went direct, B > A"),
    ]
    calls = pd.DataFrame(placed, columns=["origin", "destination", "class", "words"])
    calls = calls.drop(columns="words").assign(start=range(1, 7), duration=60)
    result = telsim.simulate(made, calls=calls, engine="simpy", watch=tmp_path / "a.html")
    (tmp_path / "cell.html").write_text(f"<meta charset=utf-8>{result._repr_html_()}", "utf-8")
    (tmp_path / "a.html").unlink()
    with opened(tmp_path / "cell.html") as notebook:
        assert "2 of 6 calls" in notebook.text_content("p")
        page = notebook.frames[1]
        page.wait_for_selector("main:not([aria-busy])")
        for origin, destination, call_class, words in placed:
            page.click("#step")
            story = page.text_content(".story").replace("\u203a", ">")
            assert story.startswith(f"{origin} to {destination}, {call_class} at")
            assert words in story
        run, trunks = page.locator(".run"), made.network.trunks
        assert [counts(run, row) for row in range(3)] == [[3, 1, 2, 0], [2, 0, 1, 0], [1, 1, 1, 0]]
        assert bars(run, "direct", trunks).tolist() == [3, 1, 0, 0]
        assert bars(run, "overflow", trunks).tolist() == [0, 0, 2, 2]
        assert run.locator(".bars text").all_text_contents()[:3] == ["A→B", "B→A", "A–C"]
        there, back = (run.locator(f".arrow[data-row='{row}']").bounding_box() for row in (0, 1))
        assert (there != back, run.locator(".arrow").count()) == (True, 2)
        seek(page, 40)
        assert page.text_content("#events") == "video calls to C gapped; B→A fails"
        assert run.locator(".outage-sign").get_attribute("data-row") == "1"
        assert counts(run, 1) == [2, 0, 1, 1]
