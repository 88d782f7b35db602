import pytest

from telsim_models import route_lp


@pytest.fixture(params=["simplex", "shifting"])
def method(request, monkeypatch):
    """Solve as for a small network, or as for a large one with no fallback."""
    if request.param == "shifting":
        monkeypatch.setattr(route_lp, "LARGE", 0)
        monkeypatch.setattr(route_lp, "LP", lambda: pytest.fail("shifting proved no optimum"))
