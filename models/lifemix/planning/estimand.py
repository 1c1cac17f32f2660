"""The quantity that a test is to estimate, and the large-sample variance of that estimate."""

from __future__ import annotations

from collections.abc import Collection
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
_NO_INFORMATION = 1e-200  # stands for 0, so that a variance is huge but finite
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
        sizes, scaled = _standardised(information)
        slopes = self.gradients / sizes
        solved = np.linalg.solve(scaled + _RIDGE * np.eye(sizes.shape[-1]), slopes[..., None])
        return np.asarray((slopes * solved[..., 0]).sum(axis=-1))

    def sd_log(self, information: Floats) -> Floats:
        """The root of the variance averaged over the belief."""
        return np.asarray(np.sqrt(self.variances(information).mean(axis=-1)))

    def require_estimable(self, information: Floats, held: Collection[str]) -> None:
        """Refuse a test whose information is singular under most of the belief.

        The parameters `held` are left out, since the analysis will not try to estimate them.
        """
        free = self.belief.model.free
        kept = [i for i, name in enumerate(free) if name not in held]
        own, slopes = information[:, kept][:, :, kept], self.gradients[:, kept]
        unseen = own.diagonal(axis1=1, axis2=2) <= _NO_INFORMATION
        values, vectors = np.linalg.eigh(
            _standardised(own)[1] + unseen[..., None] * np.eye(len(kept))
        )
        confounded = ((values[:, None] < 100 * _RIDGE) * np.square(vectors)).sum(axis=-1) > 1e-6
        lost = confounded | (unseen & (np.abs(slopes) > _STEP))
        if lost.any(axis=1).mean() <= 0.5:
            return
        names = [
            free[i] for i, is_lost in zip(kept, lost[lost.any(axis=1)][0], strict=True) if is_lost
        ]
        remedy = "Lengthen the test, or label the failures of a mixture"
        if any(name in self.belief.model.effects.by_name for name in names):
            remedy = "Test at more stresses, with `lifemix plan accelerated` and enough --levels"
        raise InputError(
            f"This test cannot estimate {self.quantity}, however many units it has, because it "
            f"does not determine {series(names)}. {remedy}. Otherwise give "
            f"{'some of them' if names[1:] else 'it'} with --fix."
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


def _standardised(information: Floats) -> tuple[Floats, Floats]:
    """The roots of the diagonal, and the matrix scaled by them to a diagonal of 1."""
    sizes = np.sqrt(np.maximum(information.diagonal(axis1=-2, axis2=-1), _NO_INFORMATION))
    return sizes, information / sizes[..., None] / sizes[..., None, :]
