import pytest

from lifemix.reading.read import read
from lifemix.rows.datasets import datasets


@pytest.mark.parametrize("dataset", datasets(), ids=lambda dataset: dataset.name)
def test_each_data_set_is_as_its_index_says(dataset):
    data = read(dataset.name)
    assert (data.failed, data.censored) == (dataset.failed, dataset.censored)
    assert (data.unit, data.source) == (dataset.unit, dataset.name)


def test_every_file_is_indexed():
    paths = {path for each in datasets() for path in (each.path, each.steps_path) if path}
    assert paths == set(datasets()[0].path.parent.glob("*.csv"))


def test_aarsets_mean_life_is_the_published_one():
    data = read("Aarset")
    assert data.lower @ data.count / data.units == pytest.approx(45.686)


def test_a_file_of_the_same_name_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "windshield").write_text("time\n3\n")
    assert read("windshield").units == 1
