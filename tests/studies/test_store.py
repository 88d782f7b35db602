import gzip
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from telsim import InputError
from telsim.studies.execution.store import Store, dumps, loads

ROW = st.tuples(
    st.text(st.characters(codec="utf-8"))
    | st.sampled_from(["NA", "01", "", "=1+1", "null", "NaN"]),
    st.floats(allow_infinity=False),
    st.integers(-(2**62), 2**62),
    st.booleans(),
)


@given(st.lists(ROW, min_size=1, max_size=5))
def test_a_frame_reads_back_exactly(rows):
    frame = pd.DataFrame(rows, columns=["name", "share", "count", "flag"])
    record = {"frame": frame, "number": np.float64(0.1)}
    with TemporaryDirectory() as folder:
        Store(Path(folder)).put("key", record)
        stored = Store(Path(folder)).get("key")
    for back in (loads(dumps(record), Path()), stored):
        pd.testing.assert_frame_equal(back["frame"], frame, check_exact=True)
        assert back["number"] == 0.1


def test_a_stored_record_is_strict_json(tmp_path):
    for number in (np.nan, -np.inf):
        with pytest.raises(ValueError, match="JSON"):
            Store(tmp_path).put("key", {"number": number})


@pytest.mark.parametrize(
    "damage",
    [b"", b"not gzip", gzip.compress(b'{"format": 1')[:-3]],
    ids=["empty", "foreign", "cut short"],
)
def test_a_damaged_record_counts_as_missing(tmp_path, damage):
    Store(tmp_path).put("key", {"a": 1})
    assert Store(tmp_path).get("key") == {"a": 1}
    (tmp_path / "key.json.gz").write_bytes(damage)
    assert Store(tmp_path).get("key") is None


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "key.json.gz").write_bytes(gzip.compress(b'{"format": 99}'))
    with pytest.raises(InputError, match=r"key.json.gz has format 99.*upgrade"):
        Store(tmp_path).get("key")


def test_a_key_cannot_lead_out_of_the_folder(tmp_path):
    Store(tmp_path / "runs").put("../escaped", {"a": 1})
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]
