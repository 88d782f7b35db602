"""The Gymnasium environment, against `simulate` and against Gymnasium's own checks."""

import copy
import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv

import telsim
from telsim import InputError, RoutingEnv
from tests.support import CASES, mesh, scenario

TRIANGLE = CASES / "triangle-optimum"
TABLE = ["AB", "ACB", "AC", "BC", "BAC"]
# Every rule at once. Each distinct kind of run costs a compilation, so there are only two.
EVENTFUL = scenario(
    {"A>B": (6, 1), "B>A": 2, "BC": 5, "AC": (6, 1)},
    {"AB": {"voice": 3, "video": 1}, "AC": {"voice": 2}, "BC": {"voice": 4}},
    TABLE,
    classes={"voice": (1, 1, 1), "video": (2, 5)},
    redial={"probability": 0.6},
    profile={"steps": [{"at": 0, "scale": 1}, {"at": 2000, "scale": 1.5}], "cycle": 5000},
    events=[
        {"kind": "fail", "group": ("A", "C"), "at": 1000, "until": 2500},
        {"kind": "capacity", "group": ("B", "C"), "trunks": 8, "at": 3000},
        {"kind": "gap", "destination": "B", "interval": 30, "at": 500, "until": 4000},
    ],
)


def first_fit(observation, mask):
    return mask.argmax()


class Recorder:
    """An agent with Stable-Baselines3's `predict`, which also takes masked actions."""

    def __init__(self):
        self.seen = []

    def predict(self, observation, action_masks=None, deterministic=False):
        assert deterministic
        self.seen.append((observation.tolist(), action_masks.tolist()))
        return np.array(len(self.seen) ** 2 // 7 % len(action_masks)), None


def play(env, agent=first_fit, **reset):
    """The rewards of an episode."""
    (observation, info), rewards, over = env.reset(**reset), [], False
    while not over:
        assert observation in env.observation_space
        assert info["action_mask"].tolist() == env.action_masks().tolist()
        observation, reward, _, over, info = env.step(agent(observation, env.action_masks()))
        rewards.append(reward)
    return rewards


def assert_same(ours, theirs):
    for name, value in theirs.to_dict().items():
        mine = getattr(ours, name)
        if name == "groups":  # These count the routes that a policy looks at.
            looked = ["offered", "blocked", "call_congestion"]
            mine, value = (each.drop(columns=looked, errors="ignore") for each in (mine, value))
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(mine, value, obj=name)
        elif name not in ("policy", "engine"):
            assert mine == pytest.approx(value), name


def test_gymnasium_finds_no_fault():
    check_env(RoutingEnv(TRIANGLE, episode_calls=50))  # Warnings are errors here.


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (TRIANGLE, {"hours": 3, "reserve": 1, "scale": 1.2, "interval": 900, "occupancy": True}),
        ("village", {"hours": 0.2, "period": "profile", "routes": "direct+2mlm", "warmup": 100}),
        (EVENTFUL, {"hours": 2}),
        (CASES / "replay", {"calls": CASES / "replay" / "calls.csv"}),
    ],
    ids=["steady", "tables by period", "eventful", "records"],
)
def test_first_fit_gives_the_result_of_simulate(source, options):
    env = RoutingEnv(source, seed=7, **options)
    rewards = play(env)
    expected = telsim.simulate(source, seed=7, replications=1, engine="simpy", **options)
    assert_same(env.result(), expected)
    assert len(rewards) == expected.offered - expected.gapped
    carried = expected.classes.eval("offered - blocked") @ [1, 5] if source is EVENTFUL else None
    assert sum(rewards) == (carried or expected.completed)


def test_an_episode_of_so_many_calls_can_be_paired_with_a_classic():
    env, seeds = RoutingEnv(TRIANGLE, episode_calls=300), []
    for seed in (None, None, 1, None):
        assert len(play(env, seed=seed)) == 300
        seeds.append((result := env.result()).seed)
        same = {"seed": result.seed, "hours": result.hours, "replications": 1}
        assert_same(result, classic := telsim.simulate(TRIANGLE, **same))
        assert result.minus(classic).low <= 0 <= result.minus(classic).high
    assert seeds[:2] == seeds[2:]
    assert seeds[0] == 1 != seeds[1]


def test_the_observation_is_as_documented():
    calls = pd.DataFrame({"start": [0, 1, 2], "origin": "A", "destination": "B", "duration": 9})
    env = RoutingEnv(scenario({"AB": 1, "AC": 4, "BC": 2}, {"AB": 1}, TABLE[:2]), calls=calls)
    env.reset()
    env.step(0)
    observation, reward, _, over, info = env.step(1)
    assert {name: observation[part].tolist() for name, part in env.features.items()} == {
        "room": [0, 1 / 2],
        "shortness": [1, 1 / 2],
        "busy": [1, 1 / 4, 1 / 2],
        "idle": [0, 3 / 4, 1 / 2],
        "origin": [1, 0, 0],
        "destination": [0, 1, 0],
        "class": [1],
        "time": [0],
    }
    assert (reward, over, info["action_mask"].tolist()) == (1, False, [0, 1, 1])
    assert env.step(0)[1:4] == (0, False, True)  # A masked action loses the call.
    assert env.result().blocked == 1


def test_the_observation_shows_failures_and_the_time():
    env, seen = RoutingEnv(EVENTFUL, hours=1), []
    play(env, lambda observation, mask: seen.append(observation) or mask.argmax())
    time, busy, idle = (np.array(seen)[:, env.features[name]] for name in ("time", "busy", "idle"))
    seconds, in_service = 5000 * time[:, 0], busy + idle
    assert in_service[:, 3] == pytest.approx(1.0 * ((seconds < 1000) | (seconds > 2500)))
    assert in_service[:, 2] == pytest.approx(np.where(seconds < 3000, 5 / 8, 1))


def test_as_a_policy_an_agent_sees_and_does_the_same():
    env, stepped, asked = RoutingEnv(EVENTFUL, hours=2, warmup=0), Recorder(), Recorder()
    play(env, lambda observation, mask: stepped.predict(observation, mask, True)[0])
    options = {"hours": 2, "warmup": 0, "replications": 1, "engine": "simpy"}
    assert_same(env.result(), telsim.simulate(EVENTFUL, policy=env.as_policy(asked), **options))
    assert stepped.seen == asked.seen


def test_an_action_keeps_its_route_on_another_table(caplog):
    trained = mesh(4, 3, 2.5)
    reverse = {pair: (routes[0], *routes[:0:-1]) for pair, routes in trained.routes.items()}
    policy, options = RoutingEnv(trained).as_policy(first_fit), {"hours": 2, "replications": 2}
    result = telsim.simulate(trained, routes=telsim.RoutingTable(reverse), policy=policy, **options)
    assert result.engine == "compiled"
    both = (
        each.routes.set_index("route") for each in (result, telsim.simulate(trained, **options))
    )
    ours, theirs = (routes["carried_erlangs"].to_dict() for routes in both)
    assert ours == pytest.approx(theirs)
    assert not caplog.text
    telsim.simulate(trained, routes="direct", policy=policy, **options)
    assert "lacks 12 of its own" in caplog.text
    with pytest.raises(InputError, match="switches are not those of the agent's"):
        telsim.simulate(TRIANGLE, policy=policy)


@pytest.mark.slow
def test_an_agent_enters_a_tournament():
    policy = RoutingEnv(TRIANGLE).as_policy(first_fit, "agent")
    few = {"hours": 0.3, "replications": 2, "scale": 1, "reserve": 1, "forecast_error": 0}
    found = telsim.study(
        TRIANGLE, kind="tournament", policy=policy, routes="own", engine="simpy", workers=1, **few
    )
    runs = found.results[found.results["reserve"] == "1"]
    ours, theirs = (runs.loc[runs["policy"] == name, "blocked"] for name in ("agent", "first-fit"))
    assert len(ours) > 2
    assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize("answer", [-1, 3, 0.5])
def test_an_answer_that_is_no_action_is_refused(answer):
    env = RoutingEnv(TRIANGLE, 5)
    with pytest.raises(InputError, match="not one of its environment's actions"):
        telsim.simulate(TRIANGLE, policy=env.as_policy(lambda *_: answer), engine="simpy")
    with pytest.raises(InputError, match="from 0 to 2, where 2 refuses"):
        play(env, lambda *_: answer)


def test_an_agents_error_quotes_its_own_line():
    def careless(observation, mask):
        return mask[99]

    with pytest.raises(InputError, match=r"line \d+: return mask\[99\]"):
        telsim.simulate(TRIANGLE, policy=RoutingEnv(TRIANGLE).as_policy(careless), engine="simpy")


@pytest.mark.slow
@pytest.mark.parametrize("vector", [SyncVectorEnv, partial(AsyncVectorEnv, context="spawn")])
def test_vector_wrappers_give_each_copy_its_own_calls(vector):
    envs = vector([partial(RoutingEnv, TRIANGLE, 40)] * 2)
    try:
        _, info = envs.reset(seed=5)
        for _ in range(45):
            *_, info = envs.step(info["action_mask"].argmax(axis=1))
        results = envs.call("result")
    finally:
        envs.close()
    for seed, result in enumerate(results, 5):
        play(alone := RoutingEnv(TRIANGLE, 40), seed=seed)
        assert_same(result, alone.result())


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_from_the_same_call(copied):
    env = RoutingEnv(EVENTFUL, hours=1)
    env.reset()
    for step in range(30):
        env.step(step % 3)
    twin = copied(env)
    ours, theirs = ([each.step(0)[0].tolist() for _ in range(30)] for each in (env, twin))
    assert ours == theirs


def test_an_episode_with_no_decision_has_one_empty_step():
    env = RoutingEnv(TRIANGLE, hours=1e-6)
    assert (play(env), env.result().offered) == ([0], 0)
    with pytest.raises(InputError, match=r"call reset\(\)"):
        env.step(0)


@pytest.mark.parametrize(
    "option",
    [
        *({name: 2} for name in ("replications", "spacing", "max_calls", "workers")),
        *({name: "a"} for name in ("policy", "log", "watch", "hour", "episode_calls")),
        *({"engine": "simpy"}, {"carry": True}, {"precision": 0.1}, {"episode_calls": 0}),
    ],
    ids=str,
)
def test_an_option_that_cannot_work_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        RoutingEnv(TRIANGLE, **option)


@pytest.mark.slow
def test_without_gymnasium_only_making_an_environment_fails():
    code = "import sys; sys.modules['gymnasium'] = None\nfrom telsim import *\nRoutingEnv('a')"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.endswith("InputError: RoutingEnv needs Gymnasium: pip install 'telsim[learn]'\n")
