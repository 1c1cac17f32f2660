from lifemix.report.study import plots
from tests.study.running import run_study


def test_each_truth_is_plotted_at_the_size_of_its_own_scheme(tmp_path, monkeypatch):
    sizes = {"a": 10, "b": 40}
    truths = {
        name: {"scale": 2.0, "schemes": {"short": f"type2(n={n},R=5)"}} for name, n in sizes.items()
    }
    record = {"model": "exponential", "methods": ["mle"], "reps": 5, "truths": truths}
    monkeypatch.setattr(plots, "render", lambda draw, _: draw.keywords["rows"])
    drawn = plots.study_pngs(run_study(record, tmp_path, jobs=1))
    assert {row["truth"]: row["units"] for rows in drawn.values() for row in rows} == sizes
