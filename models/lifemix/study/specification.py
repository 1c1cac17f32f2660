"""A study once its file has been checked, and the tasks into which its work is divided."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lifemix.arrays import Floats
from lifemix.inference.contract import Options
from lifemix.inference.methods import SAMPLERS
from lifemix.model.default_priors import WEIGHT_CONCENTRATION
from lifemix.model.spec import Model
from lifemix.rows.schemes import Scheme
from lifemix.study.estimators import Estimator
from lifemix.version import __version__

BLOCK = 100  # samples that are simulated together, whatever the number of replications or workers
_SAMPLER_PIECE = 10  # samplers are slow, so their work is saved more often
# The keys of `Model.to_dict()` that enter `Arm.key`. The later ones do so only if they are set.
_FIRST_MODEL_KEYS = (
    *("formula", "name", "fixed", "shared", "priors", "default_priors", "time_scale"),
    "time_spread",
)
_LATER_MODEL_KEYS = ("custom_priors", "effects")
# The packages whose source can change an estimate.
_LAYERS = ("rows", "families", "model", "engine", "inference", "study")


def digest(record: Any) -> str:
    """A short hash of a JSON value, the same on every machine."""
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()[:16]


@cache
def code_version() -> str:
    """The version and a hash of the source that affects estimates, such as `0.2.0+3fa9c1d2`."""
    package, source = Path(__file__).parents[1], hashlib.sha256()
    paths = (path for layer in _LAYERS for path in (package / layer).rglob("*.py"))
    for path in sorted(paths, key=Path.as_posix):
        source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{source.hexdigest()[:8]}"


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
    scheme_rule: str  # as typed
    estimator: Estimator | None = None  # if the method is the user's own

    @property
    def point(self) -> Floats:
        """The true values in the order of `model.free`, with every random lot effect at 0."""
        return np.array([self.truth.get(name, 0.0) for name in self.model.free])

    @property
    def cell(self) -> dict[str, Any]:
        """Everything that the samples depend on. Arms with equal cells see the same samples."""
        values = {**self.model.fixed, **self.truth}
        cell = {"formula": self.model.formula, "scheme": str(self.scheme), "values": values}
        if effects := self.model.effects:  # the last digits of a mean differ between machines
            at = {k: v if isinstance(v, str) else f"{v:.8g}" for k, v in effects.reference.items()}
            return {**cell, "effects": effects.texts, "reference": at}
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
        """A hash of every setting that could change a result. It names the saved work.

        A new setting may enter it only when that setting is used, or older work would not be found.
        """
        asked, record = self.options, self.model.to_dict()
        model = {key: record[key] for key in _FIRST_MODEL_KEYS}
        model |= {key: record[key] for key in _LATER_MODEL_KEYS if record.get(key)}
        settings = (asked.seed, asked.level, asked.losses, asked.intervals, asked.bootstrap)
        later = (asked.quantities, asked.given) if asked.quantities else ()
        return digest([self.cell, self.labels, model, self.labelled, settings + later])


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
        """A hash of the whole study but for `reps`: more replications only extend a study."""
        return digest(sorted(arm.key for arm in self.arms))

    def tasks(self, arm: Arm, weight_concentration: float = WEIGHT_CONCENTRATION) -> Iterator[Task]:
        """The tasks into which one arm's replications are divided."""
        step = _SAMPLER_PIECE if arm.method in SAMPLERS else BLOCK
        for start in range(0, self.reps, step):
            yield Task(arm, start, min(start + step, self.reps), weight_concentration)
