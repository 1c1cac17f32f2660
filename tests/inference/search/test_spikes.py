import numpy as np
import pytest

from lifemix.inference.search.spikes import spikes
from lifemix.model.spec import Model
from lifemix.rows.table import Data


@pytest.mark.parametrize(
    ("close_failures", "shape", "label", "expected"),
    [(3, 500, 0, True), (7, 500, 0, False), (3, 20, 0, False), (3, 500, 1, False)],
)
def test_a_spike_is_narrow_and_explains_few_failures(close_failures, shape, label, expected):
    times = np.concatenate([np.arange(1.0, 21), np.linspace(49.99, 50.01, close_failures)])
    data = Data.from_arrays(times, component=label * (1 + (times > 40)))
    theta = np.array([[0.8, 1.5, 12.0, shape, 50.0]])
    assert spikes(Model("weibull+weibull"), data, theta).tolist() == [expected]
