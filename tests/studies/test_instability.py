import telsim
from telsim.report.instability import answer
from tests.support import scenario


def test_the_bundled_mesh_has_hysteresis_only_without_reservation(tmp_path):
    study = telsim.study(
        "instability", tmp_path, scale=[0.86, 0.98, 1.1], replications=4, workers=1
    )
    ramp = study.tables["ramp"].set_index(["name", "scale"])
    assert list(ramp.index[ramp["hysteresis"]]) == [("no reservation", 0.98)]
    assert list(ramp.index[ramp["bistable"]]) == [("no reservation", 0.98)]
    twofold = ramp.loc["no reservation", 0.98]
    assert twofold["down"] > 100 * twofold["up"]
    assert "shows hysteresis at 0.98 times" in study.answer[0]
    assert "no hysteresis" in study.answer[1]
    assert (tmp_path / "figures" / "hysteresis.png").exists()


def test_one_group_gets_its_own_ramp_and_follows_erlang_b_both_ways():
    study = telsim.study(
        scenario({"AB": 50}, {"AB": 5}), kind="instability", reserve=0, replications=40
    )
    ramp = study.tables["ramp"]
    assert ramp["scale"].min() < 10 < ramp["scale"].max()
    assert not ramp["hysteresis"].any()
    # Of 32 intervals at 99%, three or more miss less than once in 200 seeds.
    misses = sum(
        ~ramp["from_empty"].between(ramp[f"{w}_low"], ramp[f"{w}_high"]) for w in ("up", "down")
    )
    assert misses.sum() <= 2
    assert "the shortest:6 table" in study.answer[-1]
    assert "this network, on the shortest:6 table, sticks" in answer(study)
    assert "own table gives each pair one route" in study.answer[-1]


def test_a_failure_on_the_way_down_is_not_hysteresis():
    # Each step lasts an hour, so the last three hours come down.
    failure = {"kind": "fail", "group": ("A", "B"), "at": "4:00"}
    failing = scenario({"AB": 50}, {"AB": 40}).replace(events=[failure])
    study = telsim.study(failing, kind="instability", scale=[0.8, 1, 1.2], reserve=0)
    assert not study.tables["ramp"]["hysteresis"].any()
    assert any("timed events" in note for note in study.about["notes"])
