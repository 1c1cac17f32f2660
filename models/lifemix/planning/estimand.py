"""The quantity that a test is to estimate, and the large-sample variance of that estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifemix.arrays import Floats
from lifemix.caveats.plan_unstable import FewDrawsDecide
from lifemix.errors import Caveat, InputError
from lifemix.inference.quantities import Quantity
from lifemix.planning.belief import Belief
from lifemix.words import series

_STEP = 1e-5  # in free coordinates: central differences then keep about nine digits
# Added to the diagonal of the information, once that is scaled to 1. It is just above rounding, so
# a parameter that the test cannot see does no harm unless the quantity depends on it.
_RIDGE = 1e-13
_EXTREME_DRAWS = 0.01  # the share of a belief that should not supply half of an average variance


def log_scale(quantity: Quantity, logs: Floats) -> Floats:
    """From the quantity's log to the scale of `sd_log`, which is log(-log R) for a reliability."""
    with np.errstate(all="ignore"):
        return np.log(-logs) if quantity.bounds[1] == 1 else logs


@dataclass(frozen=True, eq=False)
class Estimand:
    """A quantity at each draw of a belief, with its gradient on the scale of `sd_log`."""

    belief: Belief
    quantity: Quantity
    theta: Floats  # (draw, parameter)
    gradients: Floats  # (draw, parameter), in free coordinates

    @classmethod
    def of(cls, belief: Belief, quantity: Quantity, draws: int) -> Estimand:
        model, theta = belief.model, belief.draws(draws)
        if not model.free:
            raise InputError(
                "Every parameter is fixed, so the test has nothing to estimate. Use --assume, in "
                "place of --fix, for each that it will estimate."
            )
        points = belief.to_unconstrained(theta)
        for name, value in belief.assumed.items():
            if not np.isfinite(points[:, model.free.index(name)]).all():
                raise InputError(
                    f"{name} is assumed to be {value:g}, the very end of its range, where the "
                    "precision of an estimate is not defined. Move it inside, or use --fix."
                )
        moves = _STEP * np.eye(len(model.free))
        above, below = (
            log_scale(quantity, quantity.logs(model, belief.to_natural(points[:, None] + move)))
            for move in (moves, -moves)
        )
        with np.errstate(invalid="ignore"):
            gradients = (above - below) / (2 * _STEP)
        if lost := float(np.mean(~np.isfinite(gradients).all(axis=1))):
            where = "at these values" if belief.is_certain else f"in {lost:.1%} of the belief"
            raise InputError(
                f"No test can estimate {quantity} to within a factor, because {where} it is "
                "infinite, 0 or a certainty: some units never fail, the tail is too long for a "
                "mean, or no unit fails near that age. Choose another quantity, such as an early "
                "B-life, or narrow the belief."
            )
        return cls(belief, quantity, theta, gradients)

    def variances(self, information: Floats) -> Floats:
        """g' inverse(I) g, from (..., draw, parameter, parameter) to (..., draw)."""
        return self._shares(information, _RIDGE).sum(axis=-1)

    def sd_log(self, information: Floats) -> Floats:
        """The root of the variance averaged over the belief."""
        return np.asarray(np.sqrt(self.variances(information).mean(axis=-1)))

    def require_estimable(self, information: Floats, remedy: str) -> None:
        """Refuse a test in which, for most of the belief, only the ridge bounds the variance."""
        exact, blunted = (self._shares(information, ridge) for ridge in (_RIDGE, 100 * _RIDGE))
        is_blind = ~(exact.sum(axis=-1) < np.minimum(2 * blunted.sum(axis=-1), 1e100))
        if is_blind.mean() <= 0.5:
            return
        blame = np.abs(exact[is_blind][0])
        pairs = zip(self.belief.model.free, blame, strict=True)
        names = [name for name, share in pairs if not share < 1e-3 * blame.max()]
        raise InputError(
            f"This test cannot estimate {self.quantity}, however many units it has: the answer "
            f"depends on {series(names)}, which the test does not determine. {remedy}"
        )

    def caveats(self, information: Floats) -> tuple[Caveat, ...]:
        """A warning if the average variance is decided by a sliver of the belief."""
        variances = np.sort(self.variances(information))
        extreme = int(_EXTREME_DRAWS * len(variances))
        share = variances[len(variances) - extreme :].sum() / variances.sum()
        if not share > 0.5:
            return ()
        ratio = float(np.sqrt(np.median(variances) / variances.mean()))
        return (FewDrawsDecide(_EXTREME_DRAWS, float(share), ratio).caveat(),)

    def _shares(self, information: Floats, ridge: float) -> Floats:
        """The terms of g' inverse(I) g, one for each parameter."""
        sizes = np.sqrt(np.maximum(information.diagonal(axis1=-2, axis2=-1), 1e-200))
        scaled = information / sizes[..., None] / sizes[..., None, :]
        slopes = self.gradients / sizes
        solved = np.linalg.solve(scaled + ridge * np.eye(sizes.shape[-1]), slopes[..., None])
        return np.asarray(slopes * solved[..., 0])
