import pytest


@pytest.mark.parametrize(
    ("given", "key", "value"),
    [
        (("--erlangs", 180, "--trunks", 200), "blocking", 0.010325),
        (("--trunks", 100, "--blocking", 0.01), "erlangs", 84.064),
        (("--erlangs", 84, "--blocking", "1%"), "trunks", 100),
        (("--erlangs", 84.1, "--blocking", "1 %"), "trunks", 101),
        (("--erlangs", 0, "--blocking", 0.01), "trunks", 0),
    ],
)
def test_any_two_give_the_third(cli, given, key, value):
    assert cli("erlang", *given, "--json").json[key] == pytest.approx(value, rel=1e-5)


def test_text_gives_the_blocking_that_whole_trunks_reach(cli):
    assert "2 trunks: blocking 0.2 (20%)" in cli("erlang", "--erlangs", 1, "--blocking", 0.3).out


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (("--erlangs", 5), "exactly two"),
        (("--erlangs", 5, "--trunks", 5, "--blocking", 0.1), "exactly two"),
        (("--erlangs", -5, "--trunks", 5), "erlangs must be a number from 0"),
        (("--erlangs", 5, "--trunks", "nan"), "trunks must be a number from 0"),
        (("--erlangs", 5, "--blocking", 1), "such as 1%"),
        (("--erlangs", 5, "--blocking", "low"), "not 'low'"),
        (("--trunks", 0, "--blocking", 0.1), "block every call"),
    ],
)
def test_bad_input_exits_2(cli, given, message):
    outcome = cli("erlang", *given)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
