"""Records by which a study's folder notices that a user's loss or estimator has been edited.

A record holds the function's values on a few inputs, which also change with any global variable or
helper that it uses. A digest of its constants and operations covers the branches that those inputs
miss. Comments, layout and the names of its own variables enter neither.
"""

import dis
import sys
from collections.abc import Callable, Iterator, Mapping
from types import CodeType
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.json_values import plain
from lifemix.study.samples import simulate
from lifemix.study.specification import Arm, Study, digest

_TRIAL_SAMPLES = 3  # few, because the estimator runs on them at every start
_TRIAL_VALUES = np.array([0.02, 0.3, 0.7, 1.9, 45.0, 3000.0])
_SAME = 1e-6  # relative; another processor or library version may change the last digits
_TELLING_OPERATIONS = ("LOAD_CONST", "RETURN_CONST", "LOAD_SMALL_INT", "BINARY_OP", "COMPARE_OP")

Signature = Mapping[str, Any]


def signatures(study: Study) -> dict[str, Signature]:
    """The signature of each of the user's functions, under a name such as `the loss absolute`."""
    found: dict[str, Signature] = {}
    for arm in study.arms:
        for loss in arm.options.own_losses:
            values = loss(_TRIAL_VALUES[:, None], 1.1 * _TRIAL_VALUES).ravel()
            found.setdefault(f"the loss {loss.name}", _signature(loss.function, values))
        if arm.estimator and (name := f"the estimator {arm.method}") not in found:
            first, second = _trial_estimates(arm), _trial_estimates(arm)
            is_repeatable = np.array_equal(first, second, equal_nan=True)
            found[name] = _signature(arm.estimator.function, first if is_repeatable else None)
    return found


def matches(new: Signature, saved: Signature) -> bool:
    """Whether two signatures could be of the same function. Parts not comparable are skipped."""
    if new["python"] == saved.get("python") and new["code"] != saved.get("code"):
        return False
    if new["values"] is None or saved.get("values") is None:
        return True
    ours, theirs = (np.array(each["values"], dtype=float) for each in (new, saved))
    return ours.shape == theirs.shape and np.allclose(ours, theirs, _SAME, 0.0, equal_nan=True)


def _trial_estimates(arm: Arm) -> Floats:
    assert arm.estimator is not None
    with np.errstate(all="ignore"):
        samples = simulate(arm, 0).take(slice(_TRIAL_SAMPLES))
        return arm.estimator.replicate(arm.model, samples, arm.options).estimates[""].ravel()


def _signature(function: Callable[..., Any], values: Floats | None) -> Signature:
    code = getattr(function, "__code__", None)
    return {
        "values": plain(values),
        "code": code and digest(list(_operations(code))),
        "python": sys.implementation.cache_tag,  # each version compiles differently
    }


def _operations(code: CodeType) -> Iterator[str]:
    """The constants and operators in a function's bytecode, including nested functions."""
    for each in dis.get_instructions(code):
        if isinstance(each.argval, CodeType):
            yield from _operations(each.argval)
        elif isinstance(each.argval, frozenset):  # whose order differs between processes
            yield from sorted(map(repr, each.argval))
        elif each.opname in _TELLING_OPERATIONS:
            yield each.argrepr
