import inspect
import sys
from pathlib import Path

import numpy as np
import pytest

import lifemix as lm
from lifemix.errors import InputError
from lifemix.inference import quantities
from lifemix.number_lists import DURATION
from lifemix.prediction import predict, questions
from lifemix.prediction.predicting import keywords
from lifemix.report.answers import findings
from lifemix.report.terminal.prediction import prediction_text
from tests.known_fits import exponential_fit, known_fit

NEW_QUESTION = """
from lifemix.number_lists import DURATION
from lifemix.prediction.evaluation import Evaluation
from lifemix.prediction.question import Option, Question, Topic


class Halving(Question):
    key, topic, title, heading = "halving", Topic.NEW_UNITS, "Age of halving", "times"
    options = (Option("halving", "N,..", "The age by which the units have halved N times."),)

    def read(self, request):
        return request.numbers("halving", DURATION)

    def evaluate(self, predictor, item):
        new = predictor.new
        return Evaluation.of_values(new, new.curves.quantile(new.theta, 1 - 0.5**item)[:, 0])


QUESTIONS = (Halving(),)
"""


@pytest.fixture
def fresh_registry():
    questions.every_question.cache_clear()
    yield
    questions.every_question.cache_clear()
    sys.modules.pop(f"{questions.__name__}.halving", None)


def test_the_method_and_the_manual_have_every_option_of_the_registry():
    own = set(inspect.signature(lm.Fit.predict).parameters)
    assert own - {"self", "out", "overwrite", "questions"} == set(keywords())
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "questions.md").read_text("utf-8")
    for name in keywords():
        assert f"\n{name} : " in inspect.getdoc(lm.Fit.predict)
        assert f"`--{name.replace('_', '-')}" in manual


def test_a_new_question_is_one_file(tmp_path, monkeypatch, fresh_registry):
    from lifemix.cli.predicting import PredictCommand

    (tmp_path / "halving.py").write_text(NEW_QUESTION)
    monkeypatch.setattr(questions, "__path__", [*questions.__path__, str(tmp_path)])
    found = lm.Fit.of(known_fit("exponential", scale=100.0)).predict(halving=2, bound=0.9)
    assert found["halving"]["2"]["lower"] == pytest.approx(100 * np.log(4))
    assert found.to_frame()["question"].tolist() == ["halving"]
    assert "138.6" in prediction_text(found)
    assert "139" in findings(found)[0].answer
    assert ["--halving"] in [each.opts for each in PredictCommand("predict").params]


def test_a_new_quantity_is_a_question_and_can_be_required(monkeypatch, fresh_registry):
    definition = quantities.Definition(
        lambda curves, theta, age: np.log(-curves.logsf(theta, age)[:, 0] / age),
        quantities.Kind.RATE,
        "Average hazard to {:g}",
        "Average hazard",
        quantities.Argument("t", "age", DURATION),
    )
    monkeypatch.setitem(quantities.QUANTITIES, "average_hazard", definition)
    monkeypatch.delitem(sys.modules, f"{questions.__name__}.quantities", raising=False)
    fit = known_fit("exponential", scale=[100.0, 50.0, 25.0])
    found = predict(fit, average_hazard=5, require="average_hazard(5)<0.03")
    assert found["average_hazard"]["5"]["estimate"] == pytest.approx(0.02)
    assert found["requirements"]["average_hazard(5)<0.03"]["probability"] == pytest.approx(2 / 3)
    del sys.modules[f"{questions.__name__}.quantities"]


def test_a_misspelt_question_gets_the_nearest_one():
    with pytest.raises(InputError, match="Did you mean 'b_life'"):
        predict(exponential_fit(), blife=10)
