"""`TrunkGroup` and `Switch` alone, in a SimPy model that knows nothing else of telsim."""

import random

import pytest
import simpy

from telsim import Switch, TrunkGroup


def test_reservation_matches_its_birth_and_death_chain():
    env, rng = simpy.Environment(), random.Random(1)
    group, lost = TrunkGroup(env, trunks=3, reserved=1), {False: [], True: []}

    def call(overflow):
        with group.request(overflow=overflow) as attempt:
            lost[overflow].append(not (yield attempt))
            yield env.timeout(rng.expovariate(1) if attempt.granted else 0)

    def callers(overflow):
        while True:
            yield env.timeout(rng.expovariate(1))
            env.process(call(overflow))

    env.process(callers(False))
    env.process(callers(True))
    env.run(6000)
    # The weights of 0 to 3 busy trunks are 1, 2, 2 and 2/3. Standard errors are under 0.01.
    assert sum(lost[False]) / len(lost[False]) == pytest.approx(2 / 17, abs=0.02)
    assert sum(lost[True]) / len(lost[True]) == pytest.approx(8 / 17, abs=0.03)


def test_a_group_admits_exactly_its_trunks_and_never_queues():
    env = simpy.Environment()
    group = TrunkGroup(env, 10, reserved=2)
    assert isinstance(group, simpy.Resource)
    overflow = [group.request(overflow=True) for _ in range(9)]
    direct = [group.request() for _ in range(3)]
    env.run()
    assert [each.value for each in overflow] == [True] * 8 + [False]
    assert [each.value for each in direct] == [True, True, False]
    assert (group.count, group.free, group.queue) == (10, 0, [])
    assert group.users == overflow[:8] + direct[:2]


def test_only_the_first_release_of_a_granted_request_frees_a_trunk():
    group = TrunkGroup(simpy.Environment(), 2)
    first, second, refused = (group.request() for _ in range(3))
    for request in (refused, first, first):
        group.release(request)
    assert (group.count, group.users) == (1, [second])


@pytest.mark.parametrize("when", [0, 5])
def test_an_interrupted_process_gives_everything_back_once(when):
    env = simpy.Environment()
    group, switch, seen = TrunkGroup(env, 2), Switch(env, capacity=2), []
    others = [group.request(), switch.request()]

    def call():
        try:
            with group.request() as trunk, switch.request() as port:
                yield trunk & port
                yield env.timeout(10)
        except simpy.Interrupt:
            seen.append(env.now)

    def cut(victim):
        if when:
            yield env.timeout(when)
        assert group.count == switch.count == 2
        victim.interrupt()

    env.process(cut(env.process(call())))
    env.run()
    assert seen == [when]
    assert group.users + switch.users == others
    assert group.count == switch.count == 1


def test_a_shrunken_group_keeps_its_calls_and_admits_none():
    env = simpy.Environment()
    group = TrunkGroup(env, 3)
    held = [group.request() for _ in range(3)]
    env.run(10)
    group.resize(2)
    group.release(held[0])
    assert (group.count, group.room(), group.request().granted) == (2, 0, False)
    group.release(held[1])
    assert group.request().granted
    env.run(15)
    assert group.capacity_seconds == 3 * 10 + 2 * 5


def test_a_switch_limits_calls_and_may_bar_transit():
    env = simpy.Environment()
    office, tandem = Switch(env, capacity=1, transit=False), Switch(env)
    assert not office.request(transit=True).granted
    assert [office.request().granted for _ in range(2)] == [True, False]
    assert all(tandem.request(transit=True).granted for _ in range(1000))


@pytest.mark.parametrize("arguments", [(-1,), (2.5,), ("3",), (3, -1), (3, 0.5)])
def test_sizes_must_be_whole_and_not_negative(arguments):
    with pytest.raises(ValueError, match="whole number, zero or more"):
        TrunkGroup(simpy.Environment(), *arguments)
