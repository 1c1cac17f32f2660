"""Frozen 17-digit values, computed apart from this project, far into both tails."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from lifemix.api.distributions import distribution

SUBNORMAL = np.finfo(float).tiny  # the table has 0 for anything smaller


def grouped(file):
    groups = defaultdict(list)
    with (Path(__file__).parent / file).open() as lines:
        for row in csv.DictReader(lines):
            groups[row.pop("family"), row.pop("params")].append(row)
    return [
        pytest.param(
            family,
            {name: float(value) for name, value in (p.split("=") for p in params.split(";"))},
            {column: np.array([float(row[column]) for row in rows]) for column in rows[0]},
            id=f"{family}({params})",
        )
        for (family, params), rows in groups.items()
    ]


@pytest.mark.parametrize(("family", "values", "columns"), grouped("family_points.csv"))
def test_points(family, values, columns):
    known, x = distribution(family, **values), columns["x"]
    np.testing.assert_allclose(known.logpdf(x), columns["logpdf"], rtol=1e-10, atol=1e-13)
    np.testing.assert_allclose(known.logcdf(x), columns["logcdf"], rtol=1e-10, atol=SUBNORMAL)
    np.testing.assert_allclose(known.logsf(x), columns["logsf"], rtol=1e-10, atol=SUBNORMAL)


@pytest.mark.parametrize(("family", "values", "columns"), grouped("family_quantiles.csv"))
def test_quantiles(family, values, columns):
    found = distribution(family, **values).ppf(columns["q"])
    np.testing.assert_allclose(found, columns["x"], rtol=1e-8, atol=0)
