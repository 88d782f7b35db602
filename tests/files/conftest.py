import pytest


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's folder, from text or bytes, and return its path."""

    def made(name, content):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return made
