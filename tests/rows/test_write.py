import io

import numpy as np
import pytest

from lifemix.reading.read import read
from lifemix.rows.table import Data
from lifemix.rows.write import to_csv


def every_kind_of_row(size):
    rng = np.random.default_rng(size)
    lower = rng.lognormal(0, 20, size)
    upper = lower * rng.choice([1, 2, np.inf], size)
    return Data.from_arrays(
        lower,
        upper,
        count=rng.integers(1, 10**9, size),
        component=rng.integers(0, 4, size),
        entry=lower * rng.choice([0, 0.5], size),
        withdrawn=np.isinf(upper) & (rng.random(size) < 0.5),
    )


def assert_same_rows(found, expected):
    for name in ("lower", "upper", "count", "component", "entry", "withdrawn"):
        assert np.array_equal(getattr(found, name), getattr(expected, name)), name


@pytest.mark.parametrize("size", [40, 60_000])
def test_rows_read_back_exactly(tmp_path, size):
    data = every_kind_of_row(size)
    to_csv(data, tmp_path / "rows.csv")
    assert_same_rows(read(tmp_path / "rows.csv"), data)
    assert_same_rows(read(data.to_frame()), data)


def test_labels_are_inert_in_a_spreadsheet_and_still_read_back():
    data = Data.from_arrays([1, 2], component=[1, 2], labels=("=1+1", 'a, "b"'))
    file = io.StringIO()
    to_csv(data, file, names=True)
    assert file.getvalue() == 'time,status,component\n1,failed,"\'=1+1"\n2,failed,"a, ""b"""\n'
    assert read(file.getvalue().encode()).labels == data.labels
