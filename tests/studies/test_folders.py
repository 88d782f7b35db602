import shutil

import pytest

import telsim
from tests.support import scenario

ONE_GROUP = scenario({"AB": 5}, {"AB": 3})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    telsim.study(ONE_GROUP, folder, kind="grid", hours=1)
    return folder


@pytest.fixture
def typed(tmp_path):
    """A scenario that telsim did not write."""
    (tmp_path / "trunks.csv").write_text("from,to,trunks\nA,B,9\n")
    (tmp_path / "demand.csv").write_text("origin,destination,erlangs\nA,B,3\n")
    return tmp_path


def test_a_scenario_does_not_replace_a_study(finished):
    before = sorted(finished.rglob("*"))
    with pytest.raises(telsim.InputError, match="holds a study"):
        telsim.save(ONE_GROUP, finished)
    assert sorted(finished.rglob("*")) == before


def test_a_study_stays_out_of_a_scenario(typed):
    with pytest.raises(telsim.InputError, match="holds a scenario"):
        telsim.study(typed, typed)
    assert len(list(typed.iterdir())) == 2


def test_a_report_beside_a_scenario_is_not_served_for_it(finished, typed):
    shutil.copy(finished / "study.json", typed)
    assert telsim.study(typed, kind="grid", hours=1).about["trunks"] == 9
