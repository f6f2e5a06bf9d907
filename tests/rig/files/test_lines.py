import numpy as np
import pandas as pd
import pytest

from rig._files.tables import _lines, delimited_lines


def assert_as_pandas(frame, separator=","):
    for header in True, False:
        expected = frame.to_csv(sep=separator, index=False, header=header, lineterminator="\n")
        assert "".join(delimited_lines(frame, separator, header=header)) == expected


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f8"])
def test_floats_of_every_size_are_written_as_pandas_writes_them(dtype, monkeypatch):
    monkeypatch.setattr(_lines, "_BLOCK_CELLS", 999)
    random = np.random.default_rng(0)
    edges = [0, 1e-4, 1e-5, 999_999.94, 1e6, 1e16, 35_999.995, np.nan, np.inf, 5e-324]
    sizes = np.r_[edges, 10 ** random.uniform(-9, 18, 3000), random.integers(2**24, size=500) / 64]
    with np.errstate(over="ignore"):
        assert_as_pandas(pd.DataFrame({"a": sizes.astype(dtype), "b": (-sizes).astype(dtype)}))


@pytest.mark.parametrize("separator", ",;")
def test_so_are_counts_truths_and_text(separator):
    frame = pd.DataFrame(
        {
            "": [0, -(2**63), 2**32, 1, 2],
            "a,b;": np.array([0, 1, 2, 3, 2**64 - 1], "u8"),
            "late": [True, False, True, True, False],
            "text": ["a,b;", 'say "é"', "two\nlines", "", None],
        }
    )
    assert_as_pandas(frame, separator)
    assert_as_pandas(frame.iloc[:0], separator)
    assert_as_pandas(frame[["text"]], separator)
    assert_as_pandas(frame.assign(mixed=[1, "a", None, 2.5, True]).convert_dtypes(), separator)
