import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifemix.engine.target import Target
from lifemix.errors import InputError
from lifemix.families import FAMILIES
from lifemix.model.matching import assumption, default_model, match
from lifemix.model.spec import Model
from lifemix.model.symmetry import exchangeable_groups, permute
from lifemix.rows.table import Data

DATA = Data.from_arrays([1.0, 2.0, 4.0, 9.0], [1.0, 2.0, 4.0, np.inf])


def labelled(*components):
    return Data.from_arrays(DATA.lower, DATA.upper, component=components)


@pytest.mark.parametrize(
    ("model", "free", "remainder"),
    [
        (Model("Weibull"), "shape scale", None),
        (Model("weibull + lognormal"), "p1 shape1 scale1 mu2 sigma2", "p2"),
        (Model("weibull*weibull", shared=["shape"]), "shape scale1 scale2", None),
        (Model("weibull+immortal", fixed={"p2": 0.9}), "shape1 scale1", None),
        (Model(["exponential"] * 3, fixed={"p3": 0.5, "scale2": 1}), "p1 scale1 scale3", "p2"),
    ],
    ids=str,
)
def test_names(model, free, remainder):
    assert (model.free, model.remainder) == (tuple(free.split()), remainder)
    values = model.values(np.full(len(model.free), 0.2))
    assert not model.weights or sum(values[name] for name in model.weights) == pytest.approx(1)


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        ("weibul", {}, "Did you mean 'weibull'"),
        ("weibull+", {}, "missing"),
        ("weibull+weibull*weibull", {}, "one of the two"),
        (["weibull"] * 7, {}, "limit is 6"),
        (3, {}, "neither a family"),
        ("immortal", {}, "could ever fail"),
        ("weibull*immortal", {}, "not a competing risk"),
        ("weibull+weibull", {"fixed": {"shape": 2}}, "--share shape"),
        ("weibull", {"fixed": {"shape": 0}}, "above 0"),
        ("weibull", {"fixed": {"shape": "two"}}, "finite number"),
        ("weibull", {"fixed": ["shape"]}, "must map"),
        ("weibull+weibull", {"fixed": {"p1": 0.5, "p2": 0.6}}, "sum to 1.1"),
        ("weibull", {"fixed": {"shape": 2}, "priors": {"shape": "flat"}}, "one or the other"),
        ("weibull+weibull", {"priors": {"p2": "beta(1,1)"}}, "remainder"),
        (["weibull"] * 3, {"priors": {"p1": "beta(1,1)"}}, r"dirichlet\(1,1,1\)"),
        ("weibull*weibull", {"priors": {"p1": "beta(1,1)"}}, "not a mixture"),
        ("weibull+lognormal", {"shared": ["shape"]}, "nothing to share"),
        ("transmuted_lomax+generalized_rayleigh", {"shared": ["lam"]}, "different ranges"),
    ],
)
def test_bad_models_are_refused_with_the_cause(formula, more, message):
    with pytest.raises(InputError, match=message):
        Model(formula, **more)


def test_a_model_never_changes():
    model = Model("weibull", {"shape": "gamma(2,1)"})
    with pytest.raises(AttributeError):
        model.formula = "gamma"
    with pytest.raises(TypeError):
        model.priors["scale"] = "flat"
    model.placed(DATA)
    assert list(model.priors) == ["shape"]


def test_replace_overrides_what_it_names_and_keeps_the_rest():
    model = Model(
        "weibull+weibull", {"p1": "beta(2,8)", "scale1": "flat"}, {"shape1": 2, "shape2": 2}
    )
    other = model.replace(priors={"shape1": "gamma(2,1)"}, fixed={"p2": 0.3})
    expected = {"scale1": "flat", "shape1": "gamma(2,1)"}
    assert other == Model("weibull+weibull", expected, {"shape2": 2, "p2": 0.3})
    assert model.replace(shared=["shape"]).fixed == {"shape": 2}
    with pytest.raises(InputError, match="different priors or values"):
        other.replace(shared=["shape"])


def test_placing_again_moves_only_the_defaults():
    model = Model("weibull", {"shape": "gamma(2,1)"}).placed(DATA)
    later = Data.from_arrays(DATA.lower * 1000, DATA.upper * 1000)
    assert model.placed(later) == Model("weibull", {"shape": "gamma(2,1)"}).placed(later)
    assert model.placed(later).priors["scale"] != model.priors["scale"]


@st.composite
def models(draw):
    mortal = [name for name, family in FAMILIES.items() if not family.never_fails]
    names = draw(st.lists(st.sampled_from(mortal), min_size=1, max_size=4))
    model = Model(names, competing=draw(st.booleans()))
    fixed = draw(st.lists(st.sampled_from(model.reported), max_size=1))
    model = model.replace(fixed=dict.fromkeys(fixed, 0.25))
    stated = [n for n in model.prior_names if n != "p" and draw(st.booleans())]
    return model.replace(priors={n: f"gamma({draw(st.floats(0.1, 9))},2)" for n in stated})


@settings(max_examples=60, derandomize=True, deadline=None)
@given(models())
def test_round_trips(model):
    for each in (model, model.placed(DATA)):
        back = Model.from_dict(json.loads(json.dumps(each.to_dict(), allow_nan=False)))
        assert back == each == pickle.loads(pickle.dumps(each))
        assert back.to_dict() == each.to_dict()
        assert hash(back) == hash(each)


def test_toml(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        'formula = "weibull+weibull"\nshared = ["shape"]\n'
        '[priors]\np1 = "beta(2,8)"\n[fixed]\nscale2 = 100\n',
        encoding="utf-8-sig",
    )
    expected = Model("weibull+weibull", {"p1": "beta(2,8)"}, {"scale2": 100}, ["shape"])
    assert Model.from_toml(path) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "Cannot open"),
        ("formula = weibull", "not valid TOML"),
        ("shared = []", "no formula"),
        ('formula = "weibull"\n[prior]', "Did you mean 'priors'"),
        ('formula = "weibull"\npriors = "flat"', "must map"),
        ('formula = "weibull"\nshared = 3', "list of names"),
        ('formula = "weibull"\n[priors]\nshape = [1, 2]', "must be text"),
        ("[formula]\na = 1", "neither a family"),
    ],
)
def test_bad_toml(tmp_path, text, message):
    path = tmp_path / "model.toml"
    if text is not None:
        path.write_text(text)
    with pytest.raises(InputError, match=message):
        Model.from_toml(path)


def test_labels_that_a_model_cannot_use_are_dropped_aloud():
    _, data = match(Model("weibull"), labelled(1, 2, 1, 0))
    assert not data.is_labelled
    assert "ignored" in data.notes[-1]
    _, data = match(Model("weibull*weibull"), labelled(1, 2, 1, 2))
    assert data.component.tolist() == [1, 2, 1, 0]
    assert "survivor" in data.notes[-1]


def test_labels_that_contradict_a_model_name_their_row():
    with pytest.raises(InputError, match=r"Row 4 .* only 2 components"):
        match(Model("weibull+weibull"), labelled(1, 2, 3, 0))
    with pytest.raises(InputError, match=r"Row 3 .* never fails"):
        match(Model("weibull+immortal"), labelled(1, 2, 1, 0))


def test_the_default_model_and_its_assumption_follow_the_labels():
    assert [default_model(data).k for data in (DATA, labelled(1, 2, 3, 0))] == [2, 3]
    assert assumption(Model("weibull+weibull"), DATA) is None
    assert assumption(Model("weibull*weibull"), labelled(1, 2, 1, 0)).startswith(
        "Assumed competing"
    )


def test_what_tells_components_apart():
    model = Model(["weibull"] * 3, {"p": "dirichlet(1,2,3)"})
    assert exchangeable_groups(model.placed(DATA), DATA) == [(0, 1, 2)]
    assert exchangeable_groups(model, labelled(2, 0, 0, 0)) == [(0, 2)]
    assert exchangeable_groups(model.replace(priors={"shape3": "gamma(2,1)"})) == [(0, 1)]
    assert exchangeable_groups(model.replace(fixed={"p1": 0.2})) == [(1, 2)]


def test_swapping_exchangeable_components_leaves_the_posterior_as_it_is():
    model = Model(["weibull"] * 3, shared=["shape"]).placed(DATA)
    theta = model.sample_prior(np.random.default_rng(0), 3)
    swapped = permute(model, theta, [[1, 2, 0], [2, 1, 0], [0, 2, 1]])
    assert model.values(swapped)["p1"][:2].tolist() == [theta[0, 1], model.values(theta)["p3"][1]]
    before, after = (Target(model, DATA).log_posterior(t, natural=True) for t in (theta, swapped))
    np.testing.assert_allclose(after.value, before.value)
