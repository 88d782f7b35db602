"""Intervals must hold the truth as often as they claim, and be no wider than that needs."""

import numpy as np
import pytest
from scipy import stats

import telsim
from telsim.api.arguments import configured
from telsim.simulation.measurement.intervals import Moments, blocking_interval
from telsim.simulation.measurement.sampling import Sampling
from telsim.simulation.run import Run
from telsim.simulation.runner import simulate_runs
from telsim.simulation.traffic import stream
from telsim.simulation.traffic.load import Load
from telsim_models.teletraffic.erlang import erlang_b
from tests.simulation.test_engines import assert_equal
from tests.support import mesh, scenario

SEEDS = 200
# An honest 99% interval misses more often than this in under one trial in two hundred.
MOST_MISSES = stats.binom.ppf(0.995, SEEDS, 0.01)


def group(trunks, erlangs, **changes):
    return scenario({"AB": trunks}, {"AB": erlangs}, **changes)


@pytest.fixture
def over_seeds(monkeypatch):
    """For each seed, a result for each size of one group, all on the same calls."""
    # Samples are short, and most of a full block would be drawn for nothing.
    monkeypatch.setattr(stream, "BLOCK_CALLS", 4096)

    def run(erlangs, sizes, **options):
        cases = [configured(group(trunks, erlangs), **options) for trunks in sizes]
        load = Load.of(cases[0])
        runs = [Run.of(case, load) for case in cases]
        seeded = (configured(cases[0], seed=seed) for seed in range(SEEDS))
        return [simulate_runs(runs, Sampling.of(case, load)) for case in seeded]

    return run


def misses(intervals, truth):
    return sum(not each.low <= truth <= each.high for each in intervals)


def assert_tight(intervals, estimates, samples):
    """The width is about what Student's t gives on the true spread of the estimates."""
    half = np.mean([each.high - each.low for each in intervals]) / 2
    assert half / np.std(estimates) == pytest.approx(stats.t.ppf(0.995, samples - 1), rel=0.2)


@pytest.mark.slow
def test_coverage_for_a_heavily_loaded_group_and_for_a_paired_difference(over_seeds):
    results = over_seeds(100, [90, 92], hours=1, replications=5)
    smaller, differences = [a for a, _ in results], [a.minus(b) for a, b in results]
    assert misses(smaller, erlang_b(100, 90)) <= MOST_MISSES
    assert_tight(smaller, [each.blocking for each in smaller], samples=5)
    assert misses(differences, erlang_b(100, 90) - erlang_b(100, 92)) <= MOST_MISSES
    assert_tight(differences, [each.difference for each in differences], samples=5)
    # The separate intervals overlap, so only pairing can tell the two apart.
    assert sum(a.low < b.high for a, b in results) > 0.9 * SEEDS
    assert sum(each.significant for each in differences) > 0.9 * SEEDS


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"hours": 10, "replications": 1}, {"hours": 1, "spacing": "auto"}], ids=str
)
def test_coverage_from_one_long_run(over_seeds, options):
    results = [result for (result,) in over_seeds(100, [90], **options)]
    assert misses(results, erlang_b(100, 90)) <= MOST_MISSES
    assert_tight(results, [each.blocking for each in results], samples=10)


@pytest.mark.slow
def test_coverage_when_hardly_any_call_is_blocked(over_seeds):
    results = over_seeds(100, [128, 137], hours=2, replications=5)
    for position, trunks in enumerate([128, 137]):
        assert misses([each[position] for each in results], erlang_b(100, trunks)) <= MOST_MISSES
    assert sum(rarer.blocked == 0 for _, rarer in results) > SEEDS / 4
    truth = erlang_b(100, 128) - erlang_b(100, 137)
    assert misses([a.minus(b) for a, b in results], truth) <= MOST_MISSES


@pytest.mark.slow
def test_coverage_when_the_run_stops_at_a_precision(over_seeds):
    results = [result for (result,) in over_seeds(50, [50], hours=1, precision=0.15)]
    assert misses(results, erlang_b(50, 50)) <= MOST_MISSES
    assert all((each.high - each.low) / 2 <= 0.15 * each.blocking for each in results)
    assert np.median([each.replications for each in results]) > 10


def test_precision_resolves_one_call_in_ten_thousand():
    result = telsim.simulate(group(137, 100), precision=0.2, hours=100)
    assert result.low < erlang_b(100, 137) < result.high < 1.6 * result.low < 2e-4


def test_precision_stops_at_the_cap_and_says_so(caplog):
    result = telsim.simulate(group(200, 100), precision=0.1, max_calls=1e6)
    assert 0.9e6 < result.offered <= 1e6
    assert "no blocked call" in caplog.text
    assert result.low == result.blocking == 0 < result.high < 1e-3
    assert result.pairs["high"].min() > 0


def test_with_many_losses_the_interval_is_students():
    blocked, moments = np.array([5120, 4870, 5305, 4990, 4711, 5080]), Moments()
    for count in blocked:
        moments = moments.including(100_000, count)
    textbook = stats.t.interval(0.99, 5, blocked.mean() / 1e5, stats.sem(blocked / 1e5))
    assert blocking_interval(moments, erlangs=100) == pytest.approx(textbook, rel=0.005)


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_runs_that_share_a_stream_are_each_as_they_would_be_alone(engine):
    case = configured(mesh(3, 4, 3), hours=1, precision=0.15)
    load = Load.of(case)
    variants = [case, case.replace(network=mesh(3, 2, 3).network)]
    runs, sampling = [Run.of(each, load) for each in variants], Sampling.of(case, load)
    together = simulate_runs(runs[::-1], sampling, engine)[::-1]
    assert together[0].replications > together[1].replications
    for run, result in zip(runs, together, strict=True):
        assert_equal(result, simulate_runs([run], sampling, engine)[0])


def test_results_on_other_calls_cannot_be_paired():
    one, other = (telsim.simulate(group(5, 4), hours=1, seed=seed) for seed in (1, 2))
    assert not one.minus(one).significant
    with pytest.raises(telsim.InputError, match="did not see the same calls"):
        one.minus(other)


def test_warm_up_and_spacing_follow_the_holding_times():
    def chosen(**holding):
        case = configured(group(5, 4, traffic=[{"holding": holding}]), spacing="auto")
        sampling = Sampling.of(case, Load.of(case))
        return sampling.warmup, sampling.spacing

    def still_there(seconds):
        """E[(S − t)⁺] / E[S], for a lognormal S of mean 180 and sigma 1.5."""
        z = np.log(seconds / 180) / 1.5
        return stats.norm.sf(z - 0.75) - seconds / 180 * stats.norm.sf(z + 0.75)

    assert chosen(mean=180) == (1800, 900)
    assert chosen(mean=600) == (6000, 3000)
    warmup, spacing = chosen(kind="lognormal", sigma=1.3)
    assert warmup > spacing > 900
    assert still_there(chosen(kind="lognormal", sigma=1.5)[1]) == pytest.approx(0.01, rel=0.03)
