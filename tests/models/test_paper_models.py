"""The plain PyMC files in models/ are the models that lifemix fits under the papers' names."""

import importlib
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode

import lifemix as lm
from lifemix.engine.target import Target
from lifemix.papers import PAPERS
from lifemix.papers.transmuted_lomax_type1 import uniform_priors

EVERY_SET = [(name, priors) for name, paper in PAPERS.items() for priors in paper.priors]
# Every kind of row that the files take, with counts, and labels that are not numbers.
ROWS = pd.DataFrame(
    {
        "time": [0.6, 0.9, 1.3, 0.8, 2.1, 1.1, 1.5, 3.0],
        "status": ["failed"] * 6 + ["withdrawn", "censored"],
        "component": ["wear", "crack", "wear", "crack", "wear", None, None, None],
        "count": [1, 2, 1, 1, 3, 2, 2, 4],
    }
)


def file_of(name):
    return importlib.import_module(f"models.{name}")


def assert_same_density(built, model, data):
    theirs = remove_value_transforms(built).compile_logp(mode=Mode("py", None))
    points = np.random.default_rng(0).uniform(0.2, 0.9, (5, len(model.free)))
    found = [theirs(dict(zip(model.free, point, strict=True))) for point in points]
    ours = Target(model.placed(data), data).log_posterior(points, natural=True).value
    # PyTensor may keep a constant such as log Γ(2.5) in single precision.
    np.testing.assert_allclose(found, ours, rtol=0, atol=1e-5)


@pytest.mark.parametrize(("name", "priors"), EVERY_SET)
def test_each_file_has_our_log_density(name, priors):
    data = lm.read(ROWS)
    assert set(file_of(name).PRIORS) == set(PAPERS[name].priors)
    built = file_of(name).build_model(data.to_frame(), priors)
    assert_same_density(built, PAPERS[name].model(priors), data)


def test_known_values_can_be_given():
    data, known = lm.read("hybrid_example"), {"beta1": 1.2, "beta2": 2.5}
    built = file_of("icicr_type2_hybrid").build_model(data.to_frame(), **known)
    assert_same_density(built, PAPERS["icicr_type2_hybrid"].model(fixed=known), data)


def test_data_without_labels_and_another_bound():
    data, name = lm.read("windshield"), "transmuted_lomax_type1"
    built = file_of(name).build_model(data.to_frame(), "noninformative", bound=7)
    assert_same_density(built, PAPERS[name].model().replace(priors=uniform_priors(7)), data)


@pytest.mark.parametrize("name", PAPERS)
def test_a_file_builds_its_model_without_lifemix(name, monkeypatch):
    for module in [key for key in sys.modules if key.startswith("lifemix")]:
        monkeypatch.setitem(sys.modules, module, None)
    built = runpy.run_path(file_of(name).__file__)["build_model"](ROWS)
    assert {"failed_1", "failed_2", "failed", "survived"} == {p.name for p in built.potentials}


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (ROWS.assign(entry=0.1), "truncation"),
        (ROWS.rename(columns={"time": "time_lower"}), "intervals"),
        (ROWS.assign(status=1), '"failed"'),
        (ROWS.assign(component=[1, 2, 3, 1, 2, 3, None, None]), "two labels"),
        (ROWS.assign(component=[1, 2] * 4), "two labels"),  # survivors with labels
    ],
)
def test_rows_that_the_likelihood_would_misread_are_refused(name, frame, message):
    with pytest.raises(ValueError, match=message):
        file_of(name).build_model(frame)


@pytest.mark.parametrize(
    "name", ["icicr_type2_hybrid", "weibull_lomax_progressive", "generalized_rayleigh_type1"]
)
def test_an_improper_prior_is_refused_without_labels(name):
    with pytest.raises(ValueError, match="no posterior"):
        file_of(name).build_model(ROWS.drop(columns="component"), "noninformative")
