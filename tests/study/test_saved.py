"""The folders in saved/ were written when their format was current. Never rewrite them."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import lifemix as lm
from lifemix.study import load_study, store, workers
from tests.study.running import run_study

SAVED = Path(__file__).parent / "saved"
FOLDERS = sorted(SAVED.glob("format_*/*"))
FAMILY = SAVED / "rayleigh.py"


def copy_of(folder, tmp_path):
    return Path(shutil.copytree(SAVED / folder, tmp_path / "out"))


def codes(result):
    return [caveat.code for caveat in result.caveats]


def values(folder):
    with open(folder / "results.csv", newline="") as file:
        return [float(row["value"]) for row in csv.DictReader(file)]


def own_family():
    from lifemix.families.files import load_families

    return load_families(FAMILY)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_finished_study_gives_its_tables_and_is_not_run_again(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "__version__", "99.0")
    monkeypatch.setattr(workers, "run_task", None)
    saved = lm.load_study(folder, tmp_path / "tables")
    assert saved.reps == 8
    assert (tmp_path / "tables" / "tables.md").read_text() == (folder / "tables.md").read_text()
    file, out = SAVED / f"{folder.name}.toml", copy_of(folder, tmp_path)
    result = run_study(file, out, families=own_family() if folder.name == "rayleigh" else ())
    assert values(out) == pytest.approx(values(folder), rel=1e-12)
    assert saved.to_frame()["truth"].tolist() == result.to_frame()["truth"].tolist()
    assert "mixed_versions" not in codes(result)


def test_work_added_to_an_older_versions_is_kept_and_said_for_good(tmp_path):
    out = copy_of("format_1/mixture", tmp_path)
    next((out / "replications").iterdir()).unlink()
    result = run_study(SAVED / "mixture.toml", out, jobs=1)
    assert result.resumed == 1
    for later in (result, load_study(out), run_study(SAVED / "mixture.toml", out, jobs=1)):
        assert "mixed_versions" in codes(later)


def test_the_released_attributes_and_defaults_still_work(record, tmp_path, monkeypatch):
    result = run_study(record, tmp_path, jobs=1, reps=100)
    assert load_study(tmp_path).warned == ()
    assert result.of(result.study, result.replications).rows == result.rows
    assert [task.size for task in result.study.tasks(result.study.arms[0])] == [100]
    monkeypatch.setattr(store, "code_version", lambda: "another")
    run_study(record, tmp_path, jobs=1, reps=101)
    assert [caveat.code for caveat in load_study(tmp_path).warned] == ["mixed_versions"]


def test_reps_extends_the_study_of_an_earlier_result(record, tmp_path):
    first = run_study(record, tmp_path, jobs=1, reps=100)
    more = lm.run_study(first.study, tmp_path, jobs=1, reps=150)
    assert (more.resumed, more.rows[0]["reps_used"]) == (1, 150)


def test_other_code_under_the_same_version_number_is_noticed(record, tmp_path, monkeypatch):
    run_study(record, tmp_path, jobs=1, reps=100)
    assert not codes(run_study(record, tmp_path, jobs=1, reps=200))
    monkeypatch.setattr(store, "code_version", lambda: f"{lm.__version__}+edited")
    assert not codes(run_study(record, tmp_path, jobs=1, reps=200))
    assert codes(run_study(record, tmp_path, jobs=1, reps=300)) == ["mixed_versions"]


def test_an_edited_family_never_resumes_a_study(tmp_path):
    out, edited = copy_of("format_2/rayleigh", tmp_path), tmp_path / "edited.py"
    edited.write_text(FAMILY.read_text().replace("2 * x", "6 * x").replace("-((", "-3 * (("))
    with pytest.raises(lm.InputError, match="other formulas for the family my_rayleigh"):
        lm.run_study(SAVED / "rayleigh.toml", out, families=[edited])


def test_a_family_that_format_1_knows_only_by_name_gets_no_further_work(tmp_path):
    out, own = copy_of("format_1/rayleigh", tmp_path), own_family()
    assert "family_unchecked" in codes(run_study(SAVED / "rayleigh.toml", out, families=own))
    with pytest.raises(lm.InputError, match="does not record the formulas of my_rayleigh"):
        run_study(SAVED / "rayleigh.toml", out, families=own, reps=20)


def stopping_at(rank):
    class Mine(lm.Scheme):
        def __init__(self, n):
            self.n = n

        def run(self, test):
            test.stop(test.failure(rank))

    return Mine


def test_a_users_scheme_goes_to_workers_and_never_resumes_once_edited(record, tmp_path):
    record["schemes"] = ["mine(n=12)"]
    one = run_study(record, tmp_path / "1", jobs=1, schemes=[stopping_at(8)])
    two = run_study(record, tmp_path / "2", jobs=2, schemes=[stopping_at(8)])
    assert one.rows == two.rows
    mse = next(row for row in one.rows if row["statistic"] == "mse")
    assert abs(mse["value"] - 2**2 / 8) < 4 * mse["mcse"]
    assert run_study(record, tmp_path / "1", schemes=[stopping_at(8)]).resumed == 2
    with pytest.raises(lm.InputError, match="another rule for the scheme mine"):
        run_study(record, tmp_path / "1", schemes=[stopping_at(9)])


def test_a_study_file_names_no_code(record, tmp_path):
    with pytest.raises(lm.InputError, match="--family FILE"):
        run_study(record | {"family": str(FAMILY)}, tmp_path)
    with pytest.raises(lm.InputError):
        run_study(record | {"model": str(FAMILY)}, tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("study.json", json.dumps({"format": 99, "lifemix": "9.0"}), "Upgrade lifemix"),
        ("study.json", "[", "no readable study.json"),
        ("results.csv", "", "has not finished"),
        ("results.csv", "a,b\n1,2\n", "was changed"),
    ],
)
def test_a_folder_that_cannot_be_opened_says_why(tmp_path, name, content, message):
    out = copy_of("format_1/mixture", tmp_path)
    (out / name).write_text(content)
    with pytest.raises(lm.InputError, match=message):
        load_study(out)


def test_the_command_shows_a_folder(tmp_path, capsys):
    from lifemix.cli.app import run

    assert run(["study", str(SAVED / "format_2/mixture"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["schemes"][0]["value"] == 17
    assert run(["study", str(SAVED / "format_1/mixture")]) == 0
    assert "by lifemix 0.1.0" in capsys.readouterr().out
    with pytest.raises(lm.InputError, match="For --reps, give the study's file"):
        run(["study", str(SAVED / "format_1/mixture"), "--reps", "9"])


@pytest.mark.parametrize("folder", ["format_1/default_weights", "format_2/default_weights"])
def test_a_study_keeps_the_default_prior_that_it_began_with(folder, tmp_path):
    def first_estimates(out, reps):
        result = run_study(SAVED / "default_weights.toml", out, jobs=1, reps=reps)
        return result.replications[0].estimates["se"][:8]

    out = copy_of(folder, tmp_path)
    begun = first_estimates(out, 8)
    for reps in (10, 12):  # each does the first eight again, in a larger piece
        assert first_estimates(out, reps) == pytest.approx(begun, rel=1e-6)
    fresh = first_estimates(tmp_path / "new", 8)
    assert fresh != pytest.approx(begun, rel=0.01)
    assert first_estimates(tmp_path / "new", 10) == pytest.approx(fresh, rel=1e-6)
