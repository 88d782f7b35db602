from pathlib import Path

import pytest

import telsim
from tests.browser import SCREENS, opened

REPORTS = Path(__file__).parents[2] / "reports"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tournament", "instability"])
def test_the_widest_tables_fit_a_projector(name, tmp_path):
    telsim.study(REPORTS / name, tmp_path)
    with opened(tmp_path / "report.html", width=SCREENS[1]["width"]) as page:
        page.eval_on_selector_all("details", "all => all.forEach(each => each.open = true)")
        hidden = "all => all.map(each => each.scrollWidth - each.clientWidth)"
        assert set(page.eval_on_selector_all(".scroll", hidden)) == {0}
