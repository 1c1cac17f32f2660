"""The registry of questions. Each module here lists its own in `QUESTIONS`.

The command's options, the keywords of `predict`, the JSON and the tables are all made from it.
A question that is only a function of the parameters is an entry of `inference/quantities.py`.
"""

import importlib
import pkgutil
from functools import cache
from typing import Any

from lifemix.prediction.question import Question, Topic


@cache
def every_question() -> tuple[Question[Any], ...]:
    """Every question, by topic. The quantities come first, as they are asked for most."""
    names = sorted((each.name for each in pkgutil.iter_modules(__path__)), key="quantities".__ne__)
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    questions = [question for module in modules for question in module.QUESTIONS]
    return tuple(sorted(questions, key=lambda question: list(Topic).index(question.topic)))
