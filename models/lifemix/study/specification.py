"""A study once its file has been checked, and the tasks into which its work is divided."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.contract import Options
from lifemix.inference.methods import SAMPLERS
from lifemix.model.default_priors import WEIGHT_CONCENTRATION
from lifemix.model.spec import Model
from lifemix.rows.schemes import Scheme
from lifemix.study.estimators import Estimator
from lifemix.study.provenance import code_version

BLOCK = 100  # samples that are simulated together, whatever the number of replications or workers
_SAMPLER_PIECE = 10  # samplers are slow, so their work is saved more often
# Of `Model.to_dict()`, what names saved work. The later keys count only where they are used.
_FIRST_MODEL_KEYS = (
    *("formula", "name", "fixed", "shared", "priors", "default_priors", "time_scale"),
    "time_spread",
)
_LATER_MODEL_KEYS = ("custom_priors", "effects")


def digest(record: Any) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Arm:
    """One method under one prior, on the samples of one truth and one scheme."""

    scheme: Scheme
    scheme_text: str  # its name in the results
    truth_name: str
    truth: Mapping[str, float]  # a value for each of `model.free`, but for the lots' own shifts
    prior_name: str | None
    model: Model
    method: str
    options: Options
    labelled: bool
    scheme_rule: str = ""  # as typed
    estimator: Estimator | None = None  # if the method is the user's own

    @property
    def point(self) -> Floats:
        """The truth as a value of `model.free`, with every lot an average one."""
        return np.array([self.truth.get(name, 0.0) for name in self.model.free])

    @property
    def cell(self) -> dict[str, Any]:
        """All that the samples depend on. Arms that agree in this see the same samples."""
        values = {**self.model.fixed, **self.truth}
        cell: dict[str, Any] = {
            "formula": self.model.formula,
            "scheme": str(self.scheme),
            "values": values,
        }
        if effects := self.model.effects:  # the last digits of a mean differ between machines
            at = {k: v if isinstance(v, str) else f"{v:.8g}" for k, v in effects.reference.items()}
            cell |= {"effects": effects.texts, "reference": at}
        return cell

    @property
    def labels(self) -> dict[str, str | None]:
        """The columns that name this arm in the results."""
        return {
            "scheme": self.scheme_text,
            "truth": self.truth_name,
            "prior": self.prior_name,
            "method": self.method,
        }

    @cached_property
    def key(self) -> str:
        """Changes with any setting that could change a result. Saved work is named by it.

        So that every version finds that work, a new setting may enter only where it is used.
        """
        asked, record = self.options, self.model.to_dict()
        model = {key: record[key] for key in _FIRST_MODEL_KEYS}
        model |= {key: record[key] for key in _LATER_MODEL_KEYS if record.get(key)}
        settings: list[Any] = [
            asked.seed,
            asked.level,
            asked.losses,
            asked.intervals,
            asked.bootstrap,
        ]
        settings += [asked.quantities, asked.given] if asked.quantities else []
        return digest([self.cell, self.labels, model, self.labelled, settings])


@dataclass(frozen=True)
class Task:
    """The replications of an arm from `start` up to `stop`, all within one block."""

    arm: Arm
    start: int
    stop: int
    weight_concentration: float  # of the default prior on the weights
    version: str = field(default_factory=code_version)

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def name(self) -> str:
        return f"{self.arm.key}-{self.start}-{self.stop}"


@dataclass(frozen=True)
class Study:
    """Every arm of a study, and how often each is replicated."""

    name: str
    model: Model  # without priors
    arms: tuple[Arm, ...]
    reps: int
    seed: int
    level: float

    @property
    def fingerprint(self) -> str:
        """Leaves out `reps`: more replications extend a study, and do not change it."""
        return digest(sorted(arm.key for arm in self.arms))

    def tasks(self, arm: Arm, weight_concentration: float = WEIGHT_CONCENTRATION) -> Iterator[Task]:
        step = _SAMPLER_PIECE if arm.method in SAMPLERS else BLOCK
        for start in range(0, self.reps, step):
            yield Task(arm, start, min(start + step, self.reps), weight_concentration)
