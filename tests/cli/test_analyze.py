import pytest

from tests.support import BENCHMARK, CASES


def test_json_has_blocking_bound_pairs_and_groups(cli):
    answer = cli("analyze", BENCHMARK, "--scale", 1.5, "--json").json
    assert answer["blocking"] == pytest.approx(0.0519, rel=0.02)
    assert answer["bound"] == pytest.approx(0.0225, abs=1e-4)
    assert (len(answer["pairs"]), len(answer["groups"])) == (992, 459)
    assert answer["converged"] is True


def test_text_names_the_worst_pair_first(cli):
    lines = cli("analyze", CASES / "triangle-reserved").out.splitlines()
    assert lines[lines.index("Worst pairs:") + 2].split()[:2] == ["S03", "S01"]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--scale", -1), "scale"),
        (("--period", "noon"), "no period 'noon'"),
        (("--reserve", "many"), "reserve must be"),
        (("--routes", "drect"), "Did you mean 'direct'"),
    ],
)
def test_bad_input_exits_2(cli, option, message):
    outcome = cli("analyze", CASES / "triangle", *option)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
