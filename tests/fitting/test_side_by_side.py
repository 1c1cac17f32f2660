import json

import numpy as np
import pytest

from lifemix.errors import InputError
from lifemix.fitting.side_by_side import side_by_side
from lifemix.inference.contract import Options
from lifemix.inference.methods import METHODS
from lifemix.model.spec import Model
from lifemix.rows.table import Data

TIMES = np.array([0.11, 0.2, 0.35, 0.5, 0.9, 1.1, 1.4, 1.9, 2.6, 4.0, 5.5, 9.0])
RATE = Model("weibull_rate", fixed={"theta": 1}, priors={"alpha": "gamma(3,2)"})


def test_every_method_is_measured_against_the_exact_posterior():
    found = side_by_side(Data.from_arrays(TIMES), RATE, Options(losses=("linex(-40)",)))
    assert (found.reference, set(found.fits)) == ("exact", set(METHODS))
    table, shape, rate = found.to_frame().loc["none"].loc["alpha"], 15, 2 + TIMES.sum()
    gap = (12 / TIMES.sum() - shape / rate) / (shape**0.5 / rate)
    assert table.gap["mle"] == pytest.approx(gap, rel=1e-6)
    for sampler in ("nuts", "metropolis"):
        assert abs(table.estimate[sampler] - shape / rate) < 4 * table.mcse[sampler]
    (warning,) = found.warnings
    assert warning.message.startswith("exact, nuts, metropolis, lindley, tierney_kadane: ")
    record = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert [line["estimate"] for line in record["results"] if line["loss"]] == [None] * 5


def test_a_method_that_refuses_does_not_stop_the_rest():
    model = RATE.replace({"alpha": "gamma(0.01,1)"})
    found = side_by_side(Data.from_arrays(TIMES, np.inf), model, Options(draws=200))
    assert (found.reference, set(found.refusals)) == ("nuts", {"exact", "mle"})
    assert any("No answer from mle" in note for note in found.notes)


def test_without_a_posterior_there_is_nothing_to_compare_with():
    with pytest.raises(InputError, match="improper"):
        side_by_side(
            Data.from_arrays(TIMES, np.inf), RATE.replace({"alpha": "reciprocal"}), Options()
        )
