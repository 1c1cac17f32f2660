"""A study as checked values, and the pieces of work that it falls into."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from lifemix.inference.contract import Options
from lifemix.inference.methods import SAMPLERS
from lifemix.model.spec import Model
from lifemix.rows.schemes import Scheme
from lifemix.version import __version__

BLOCK = 100  # samples that are simulated together, whatever the number of replications or workers
_SAMPLER_PIECE = 10  # samplers are slow, so their work is saved more often


def digest(record: Any) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Arm:
    """One method under one prior, on the samples of one truth and one scheme."""

    scheme: Scheme
    scheme_text: str  # as typed
    truth_name: str
    truth: Mapping[str, float]  # a value for each of `model.free`
    prior_name: str | None
    model: Model
    method: str
    options: Options
    labelled: bool

    @property
    def cell(self) -> dict[str, Any]:
        """All that the samples depend on. Arms that agree in this see the same samples."""
        values = {**self.model.fixed, **self.truth}
        return {"formula": self.model.formula, "scheme": str(self.scheme), "values": values}

    @property
    def labels(self) -> dict[str, str | None]:
        """The columns that name this arm in the results."""
        return {
            "scheme": self.scheme_text,
            "truth": self.truth_name,
            "prior": self.prior_name,
            "method": self.method,
        }

    @property
    def key(self) -> str:
        """Changes with anything that could change a result of this arm."""
        asked = self.options
        settings = [asked.seed, asked.level, asked.losses, asked.intervals, asked.bootstrap]
        return digest([self.cell, self.labels, self.model.to_dict(), self.labelled, settings])


@dataclass(frozen=True)
class Task:
    """The replications of an arm from `start` up to `stop`, all within one block."""

    arm: Arm
    start: int
    stop: int
    version: str = __version__

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def name(self) -> str:
        return f"{self.arm.key}-{self.start}-{self.stop}"


@dataclass(frozen=True)
class Study:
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

    def tasks(self, arm: Arm) -> Iterator[Task]:
        step = _SAMPLER_PIECE if arm.method in SAMPLERS else BLOCK
        for start in range(0, self.reps, step):
            yield Task(arm, start, min(start + step, self.reps))
