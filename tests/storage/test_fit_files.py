import csv
import json
import os
import shutil
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lifemix as lm
from lifemix.errors import Caveat, InputError
from lifemix.fitting.pipeline import run
from lifemix.inference.contract import Options
from lifemix.model.spec import Model
from lifemix.prediction import predict
from lifemix.reading.read import read
from lifemix.rows.table import Data
from lifemix.rows.warranty import WarrantyTable
from lifemix.storage import check_free, fit_files, load, save
from tests.known_fits import exponential_fit, known_fit

FORMAT_1, FORMAT_2 = (Path(__file__).with_name(f"format_{number}") for number in (1, 2))


def contents(folder):
    return {p.relative_to(folder): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


@pytest.mark.parametrize(
    "method", ["nuts", "metropolis", "exact", "mle", "lindley", "tierney_kadane"]
)
def test_every_method_comes_back_the_same(method, tmp_path):
    data = read(Data.from_arrays([3, 8, 9, 14, 15, 21, 22, 27]), scheme="type1(n=12,T=30)")
    losses = () if method == "mle" else ("linex(0.01)",)
    options = Options(seed=3, level=0.9, losses=losses, quantities=("reliability(8)",))
    fit = replace(run(Model("weibull"), data, options, method), command="lifemix fit x")
    back = load(save(fit, tmp_path / "run"))
    assert back.to_dict() == fit.to_dict()
    assert (back.model, back.options, back.command) == (fit.model, fit.options, fit.command)
    assert back.summary().equals(fit.summary())
    assert back.data.scheme == data.scheme
    np.testing.assert_equal(back.inference.sample_stats, dict(fit.inference.sample_stats))
    questions = {"order": 1, "of": 3, "remaining": 2, "reliability": 10, "failures_within": 5}
    assert predict(back, **questions) == predict(fit, **questions)
    assert back.idata.posterior["shape"].size > 1


def test_every_column_and_awkward_text_survive(tmp_path):
    data = Data.from_arrays(
        [0.1 + 0.2, 0, 5, 1e9],
        [0.1 + 0.2, 4, np.inf, np.inf],
        count=[1, 2, 10**15 - 4, 1],
        component=[2, 1, 0, 0],
        entry=[0.1, 0, 0, 3],
        withdrawn=[False, False, True, False],
        labels=("=1+1", "<b>&$x_ é\udcff"),
        unit="µs",
        notes=("A note.",),
        right_truncation=np.array([7.0, 9.0, np.inf, np.inf]),
        caveats=(Caveat("unused_column", "Left out.", ("lot",)),),
        warranty=WarrantyTable(("Jan",), (10,), (2,), (3,), ("Feb", "Mar", "Apr")),
        exact_times=True,
    )
    fit = known_fit("exponential*exponential", data, [1, 3], scale1=[1.0, 2.0], scale2=3.0)
    fit = replace(fit, caveats=(Caveat("poor_fit", "Bad."),))
    back = load(save(fit, tmp_path / "run"))
    for field in fields(Data):
        np.testing.assert_equal(getattr(back.data, field.name), getattr(data, field.name))
    np.testing.assert_equal(back.uncertainty(), fit.uncertainty())
    assert back.warnings == fit.warnings
    assert back.warnings[0].about == ("lot",)
    assert "=1+1" not in (tmp_path / "run/data.csv").read_text()


def test_other_programs_can_read_the_files(tmp_path):
    fit = exponential_fit()
    folder = save(fit, tmp_path / "a/b", extras={"report.html": "é", "plot.png": b"\x89"})
    with xr.open_dataset(folder / "draws.nc", group="posterior", engine="h5netcdf") as posterior:
        assert posterior["scale"].dims == ("chain", "draw")
        np.testing.assert_array_equal(posterior["scale"], fit.inference.draws[..., 0])
    (line,) = csv.DictReader((folder / "summary.csv").read_text().splitlines())
    assert float(line["estimate"]) == fit.parameters["scale"].estimate
    assert (folder / "report.html").read_text("utf-8") == "é"
    assert read(folder / "data.csv").units == fit.data.units


def test_nothing_is_overwritten_unasked(tmp_path):
    save(exponential_fit(), tmp_path)
    before = contents(tmp_path)
    for attempt in (check_free, lambda folder: save(known_fit("exponential", scale=1), folder)):
        with pytest.raises(InputError, match="--overwrite"):
            attempt(tmp_path)
    with pytest.raises(InputError, match="not a folder"):
        check_free(tmp_path / "fit.json" / "inside", overwrite=True)
    assert contents(tmp_path) == before


def test_overwriting_replaces_only_the_old_fits_files(tmp_path, monkeypatch):
    save(exponential_fit(), tmp_path, extras={"old.png": b"old"})
    (tmp_path / "notes.txt").write_text("mine")
    monkeypatch.chdir(tmp_path)
    save(known_fit("weibull", shape=[1, 2], scale=3), ".", overwrite=True)
    assert load(".").model.formula == "weibull"
    assert set(os.listdir()) == {
        *("fit.json", "draws.nc", "data.nc", "data.csv", "summary.csv"),
        "notes.txt",
    }


@pytest.mark.parametrize("name", ["data.csv", "fit.json", "report.html"])
def test_a_foreign_file_with_one_of_our_names_is_kept(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not part of a saved fit"):
        save(exponential_fit(), tmp_path, overwrite=True, extras={"report.html": "ours"})
    assert contents(tmp_path) == {Path(name): b"mine"}


def test_a_listed_file_outside_the_folder_is_left_alone(tmp_path):
    folder = save(exponential_fit(), tmp_path / "run")
    (tmp_path / "precious").write_text("mine")
    record = json.loads((folder / "fit.json").read_text())
    record["saved"]["files"]["../precious"] = ""
    (folder / "fit.json").write_text(json.dumps(record))
    save(exponential_fit(), folder, overwrite=True)
    assert (tmp_path / "precious").read_text() == "mine"


def test_a_full_disk_leaves_nothing_behind(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(fit_files, "to_csv", fail)
    with pytest.raises(InputError, match="No space left"):
        save(exponential_fit(), tmp_path / "run")
    assert not contents(tmp_path)


@pytest.mark.parametrize("step", range(10))
def test_an_interrupt_at_any_step_keeps_the_old_fit(step, tmp_path, monkeypatch):
    save(exponential_fit(), tmp_path)
    before, rename, calls = contents(tmp_path), Path.rename, iter(range(100))

    def interrupted(source, destination):
        if next(calls) == step:
            raise KeyboardInterrupt
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(known_fit("exponential", scale=[1, 2]), tmp_path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("fit.json", None, "not a saved fit"),
        ("fit.json", lambda text: text[:50], "damaged"),
        ("fit.json", lambda text: b"[]", "not written by lifemix"),
        ("fit.json", lambda text: text.replace(b'"point"', b'"other"'), "damaged"),
        ("fit.json", lambda text: text.replace(b'_version": ', b'_version": 9'), "Upgrade"),
        ("draws.nc", lambda text: text[:-8] + bytes(8), "draws.nc has changed"),
        ("data.nc", None, "data.nc cannot be read"),
    ],
)
def test_a_damaged_fit_is_refused(name, change, message, tmp_path):
    file = save(exponential_fit(), tmp_path) / name
    file.write_bytes(change(file.read_bytes())) if change else file.unlink()
    with pytest.raises(InputError, match=message):
        load(tmp_path)


def test_a_fit_saved_in_format_1_still_loads():
    """These files stand for users' old fits: never write them again."""
    fit = load(FORMAT_1)
    assert (fit.model.formula, fit.data.labels) == ("exponential+exponential", ("a", "b"))
    assert (fit.data.failed, str(fit.data.scheme)) == (8, "type1(n=12,T=30)")
    assert str(fit.model.priors["p1"]) == "beta(1,1)"
    assert fit.warnings[0].code == "not_converged"
    with xr.open_dataset(FORMAT_1 / "draws.nc", group="posterior", engine="h5netcdf") as draws:
        survival = sum(draws[f"p{j}"] * np.exp(-10 / draws[f"scale{j}"]) for j in (1, 2))
        assert fit.parameters["p1"].estimate == pytest.approx(float(draws["p1"].mean()))
        assert fit.parameters["p1"].median == pytest.approx(float(draws["p1"].median()))
    found = predict(fit, reliability=10)["reliability"]["10"]["estimate"]
    assert found == pytest.approx(float(survival.mean()))
    assert fit.idata.log_likelihood["time"].shape == (4, 100, 12)


def test_a_fit_saved_in_format_2_still_loads():
    fit, saved = load(FORMAT_2), json.loads((FORMAT_2 / "fit.json").read_text())
    assert fit.to_dict()["quantities"] == saved["quantities"]
    assert fit.data.covariates["load"].values.tolist() == [1] * 4 + [2] * 4
    assert fit.data.horizon[:2].tolist() == [np.inf, 200]
    lives = []
    for group in ("posterior", "alternative_1_posterior"):
        with xr.open_dataset(FORMAT_2 / "draws.nc", group=group, engine="h5netcdf") as draws:
            scales = draws["scale"] * (1.5 / 2**0.5) ** draws["life:log(load)"]
            lives.append(np.ravel(scales * (-np.log(0.9)) ** (1 / draws.get("shape", 1))))
    found = predict(fit, b_life=10)["b_life"]["10"]
    assert found["estimate"] == pytest.approx(np.median(lives[0]))
    ends = np.quantile(lives, [0.025, 0.975], axis=1, method="hazen")
    assert found["any_model"] == pytest.approx([ends.min(), ends.max()])


def test_a_scheme_of_ones_own_comes_back_as_its_text(tmp_path):
    @dataclass(frozen=True)
    class Doubled(lm.Scheme):
        n: int

        def run(self, test):
            test.stop(2 * test.failure(2))

    fit = exponential_fit(read(Data.from_arrays([3, 8, 9]), scheme=Doubled(10)))
    back = load(save(fit, tmp_path))
    assert str(back.data.scheme) == "doubled(n=10)"
    assert predict(back, remaining=7) == predict(fit, remaining=7)


def test_the_adequate_models_come_back_with_their_own_labels(tmp_path):
    data = Data.from_arrays([3, 8, 9, 14], [3, 8, 9, np.inf], component=[1, 2, 1, 0])
    single = known_fit("exponential", data.without_labels(), [1, 2], scale=[8.0, 30.0])
    competing = known_fit("exponential*exponential", data, scale1=[9.0, 12.0, 7.0], scale2=40.0)
    fit = known_fit("exponential+exponential", data, p1=0.4, scale1=[5.0, 6.0], scale2=20.0)
    fit = replace(fit, alternatives=(single, competing), ranking={"recommended": "x"})
    back = load(save(fit, tmp_path))
    assert back.to_dict() == fit.to_dict()
    assert [each.data.is_labelled for each in back.alternatives] == [False, True]
    questions = {"reliability": 10, "failures_within": 5}
    assert predict(back, **questions) == predict(fit, **questions)


def test_effects_come_back_whatever_their_levels_are_called(tmp_path):
    table = {
        "time": [3, 8, 9, 14, 15, 21, 22, 27],
        "line": ["50%", "in/out", "50%", "in/out", "=x", "=x", "in/out", "50%"],
        "load": [1, 2, 3, 1, 2, 3, 1, 2],
    }
    given = {"line": "in/out", "load": 2}
    fit = lm.fit(table, "exponential", "mle", effects="life ~ line + log(load)", given=given)
    back = lm.load(fit.save(tmp_path))
    assert back.to_dict() == fit.to_dict()
    assert (back.model, back.options) == (fit.model, fit.options)
    assert back.data.to_frame().equals(fit.data.to_frame())
    assert back.predict() == fit.predict()


def known_shape(shape, name="known_shape"):
    class KnownShape(lm.Family):
        parameters = (lm.Parameter("scale"),)

        def logpdf(self, x, scale):
            import pytensor.tensor as pt

            return pt.log(shape / x) + shape * pt.log(x / scale) + self.logsf(x, scale)

        def logsf(self, x, scale):
            return -((x / scale) ** shape)

    KnownShape.name = name
    return KnownShape


def test_a_family_of_ones_own_must_be_supplied_as_it_was(tmp_path):
    fit = known_fit(known_shape(2.0, "weibull"), scale=[90.0, 110.0])
    folder = save(fit, tmp_path / "own")
    assert predict(load(folder, [known_shape(2.0, "weibull")])) == predict(fit)
    with pytest.raises(InputError, match="--family"):
        load(folder)
    with pytest.raises(InputError, match="have changed"):
        load(folder, [known_shape(2.1, "weibull")])
    built_in = save(known_fit("weibull", shape=[1, 2], scale=3), tmp_path / "built_in")
    assert load(built_in, [known_shape(2.0, "weibull")]).model.free == ("shape", "scale")


def test_in_format_1_a_name_that_is_now_built_in_meant_the_users_family(tmp_path):
    folder = Path(shutil.copytree(FORMAT_1, tmp_path / "old"))
    index = folder / "fit.json"
    index.write_text(index.read_text().replace("exponential+exponential", "exponential+gompertz"))
    with pytest.raises(InputError, match="your own, 'gompertz'"):
        load(folder)
    assert not load(folder, [known_shape(1.0, "gompertz")]).model.components[1].is_built_in


@pytest.mark.parametrize(
    ("name", "b10", "reliability"),
    [
        ("format_1_091e7d8", 2.6685816556425674, 0.6868615457119737),
        ("format_2_b32c920", 2.642095510767676, 0.6881868843363129),
    ],
)
def test_a_released_fit_keeps_its_priors_and_its_answers(name, b10, reliability, tmp_path):
    """The commit in each name wrote these files and gave these answers: never write them again."""
    folder = Path(__file__).with_name(name)
    saved = json.loads((folder / "fit.json").read_text())
    for fit in (load(folder), load(save(load(folder), tmp_path))):
        record, found = fit.to_dict(), predict(fit, b_life=10, reliability=10)
        for key in ("priors", "default_priors", "notes"):
            assert record[key] == saved[key]
        assert [each.message for each in fit.warnings] == [w["message"] for w in saved["warnings"]]
        assert found["b_life"]["10"]["estimate"] == pytest.approx(b10)
        assert found["reliability"]["10"]["estimate"] == pytest.approx(reliability)
        assert str(fit.model.placed(fit.data).priors["p1"]) == "beta(1,1)"
        with pytest.raises(InputError, match="only its resampled draws"):
            fit.to_idata(draws="mcmc")


def test_the_chains_before_resampling_and_the_warnings_evidence_come_back(tmp_path):
    fit = lm.fit([2, 3, 5, 21, 24, 26, 27, 29], draws=100, seed=1)
    back = lm.load(fit.save(tmp_path))
    assert fit.inference.mcmc.sample_stats["diverging"].dtype == bool
    np.testing.assert_equal(vars(back.inference.mcmc), vars(fit.inference.mcmc))
    evidence = [{each.code: each.evidence for each in one.warnings} for one in (fit, back)]
    assert evidence[0]["not_converged"] == evidence[1]["not_converged"] is not None


def test_a_threshold_keeps_the_limit_that_the_data_set(tmp_path):
    table = {
        "Month": ["Jan", "Feb", "Mar", "Apr"],
        "Shipped": [100, 120, 110, 90],
        "Feb": [1, None, None, None],
        "Mar": [3, 2, None, None],
        "Apr": [4, 3, 1, None],
        "May": [6, 5, 4, 2],
    }
    fit = lm.fit(table, "weibull3", draws=200, seed=1)
    back = lm.load(fit.save(tmp_path))
    assert back.model.bounds("threshold") == fit.model.bounds("threshold") == (0, 1)
    questions = {"b_life": [1, 10], "reliability": [2, 4], "returns": 2}
    assert back.predict(**questions) == fit.predict(**questions)
    calendars = (each.data.calendar for each in (back, fit))
    np.testing.assert_equal(*(each and vars(each) for each in calendars))
