import pytest

from telsim.studies import bench


@pytest.fixture
def simulated(monkeypatch):
    """The size of each batch of runs that a study simulates in this process."""
    batches, real = [], bench.simulate_cells

    def counting(cells, engine):
        batches.append(len(cells))
        return real(cells, engine)

    monkeypatch.setattr(bench, "simulate_cells", counting)
    return batches
