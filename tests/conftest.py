import json
import math
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from telsim.cli import output
from telsim.cli.app import main
from telsim.cores import collect_rarely

collect_rarely()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever modules are loaded, so a test's examples would
# depend on which tests its process had run before. It has no setting for that.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, monkeypatch):
    """Run the telsim command in this process."""
    # What is on standard error must not depend on how fast the machine is.
    monkeypatch.setattr(output, "PROGRESS_SECONDS", math.inf)
    monkeypatch.setattr("telsim.routing.builders.PROGRESS_SECONDS", math.inf)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's folder, from text or bytes, and return its path."""

    def made(name, content):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return made
