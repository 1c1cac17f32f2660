"""Test plans: each command beside the plain PyMC script, and accelerated plans beside surpyval."""

import importlib.util
import math
import shlex
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lifemix as lm
from benchmarks.workload import LIFEMIX, Row, empty_caches, plain_pymc, run, typical

_MIXTURE = "--assume p1=0.2 --assume shape1=1.3 --assume scale1=300 --assume shape2=3"
_COMMANDS = {
    "demonstration": '--fix shape=1.5 --require "reliability(100)>0.9" --duration 48',
    "assurance": '--prior "shape=between(1.5,3)" --prior "scale=between(3000,12000)" '
    '--require "reliability(1000)>0.95" --duration 1500 --failures 1',
    "precision": f'--model weibull+weibull {_MIXTURE} --prior "scale2=between(3000,5000)" '
    '--quantity "b_life(10)" --duration 3000 --factor 1.25',
    "accelerated": '--effect "life ~ arrhenius(temperature)" --assume shape=1.6667 '
    '--assume scale=11543 --assume "life:arrhenius(temperature)=0.7264" --given temperature=50 '
    '--highest temperature=120 --quantity "b_life(10)" --units 300 --duration 183',
    "removals": "--assume shape=2 --assume scale=100 --units 20 --failures 8 "
    '--quantity "b_life(10)"',
    "running": '--require "b_life(50)>2.85" --duration 1',
}
_PER_ELECTRON_VOLT = 11604.518


@dataclass(frozen=True)
class Problem:
    """`life` is the Weibull scale or the lognormal median at the use condition."""

    family: str
    shape: float
    life: float
    term: str
    coefficient: float
    use: float
    highest: float
    units: int
    duration: float
    levels: int
    percent: float

    def ours(self) -> float:
        own = {"shape": self.shape, "scale": self.life}
        if self.family == "lognormal":
            own = {"mu": math.log(self.life), "sigma": self.shape}
        found = lm.plan(
            "accelerated",
            self.family,
            effects=f"life ~ {self.term}(x)",
            assume={**own, f"life:{self.term}(x)": self.coefficient},
            given={"x": self.use},
            highest={"x": self.highest},
            quantity=f"b_life({self.percent})",
            units=self.units,
            duration=self.duration,
            levels=self.levels,
            reps=0,
        )
        return float(found["sd_log"])

    def theirs(self) -> float:
        import surpyval
        from surpyval.test_planning import accelerated_test_plan

        offset, laws = 273.15 * (self.term == "arrhenius"), surpyval.life_models
        use, slope = self.use + offset, self.coefficient
        law, values = laws.Power, {"a": self.life / use**slope, "n": slope}
        if offset:
            slope *= _PER_ELECTRON_VOLT
            law, values = laws.Arrhenius, {"a": slope, "b": self.life * math.exp(-slope / use)}
        found = accelerated_test_plan(
            surpyval.Weibull if self.family == "weibull" else surpyval.LogNormal,
            law,
            values,
            self.shape,
            use_stress=use,
            high_stress=self.highest + offset,
            n=self.units,
            censor_time=self.duration,
            levels=self.levels,
            p=self.percent / 100,
        )
        return float(found.standard_error)


PROBLEMS = (
    Problem("weibull", 1.6667, 11543, "arrhenius", 0.7264, 50, 120, 300, 183, 2, 10),
    Problem("weibull", 1.6667, 11543, "arrhenius", 0.7264, 50, 120, 300, 183, 3, 10),
    Problem("weibull", 2.0, 1e4, "log", -2.0, 10, 60, 40, 1000, 2, 10),
    Problem("weibull", 2.0, 1e4, "log", -2.0, 10, 60, 44, 1000, 3, 10),
    Problem("weibull", 0.8, 5e5, "arrhenius", 0.9, 55, 150, 120, 2000, 3, 1),
    Problem("weibull", 4.0, 2e4, "log", -3.5, 100, 250, 24, 2500, 2, 50),
    Problem("lognormal", 0.6, 2e5, "arrhenius", 0.65, 10, 80, 165, 5000, 3, 10),
    Problem("lognormal", 1.0, 1e6, "arrhenius", 1.1, 60, 175, 75, 1000, 2, 1),
    Problem("lognormal", 0.3, 3e4, "log", -5.0, 200, 400, 31, 3000, 3, 50),
    Problem("lognormal", 1.5, 1e5, "log", -1.5, 1, 30, 500, 1500, 2, 5),
    Problem("weibull", 1.2, 4e4, "arrhenius", 0.5, 25, 125, 1000, 500, 4, 10),
    Problem("lognormal", 0.5, 8e3, "log", -2.0, 5, 12, 17, 4000, 2, 10),
)


def measure(folder: Path) -> Iterator[Row]:
    peer, _, _ = plain_pymc(folder)
    plain = typical(peer, 3, empty_caches(folder)).seconds
    saved = lm.fit("windshield", "weibull", seed=1).save(folder / "planned_from")
    for kind, options in _COMMANDS.items():
        source = ["--from", str(saved)] * (kind == "running")
        command = [LIFEMIX, "plan", kind, *shlex.split(options), *source, "--seed", "1"]
        run([*command, "--reps", "10"])  # fills the cache
        for reps, target in ((0, 0.25), (1000, 0.75)):
            seconds = typical([*command, "--reps", str(reps)], 3).seconds
            yield Row(
                f"`lifemix plan {kind}`, " + (f"{reps:,} repeats" if reps else "no simulation"),
                f"{seconds:.2f} s",
                f"plain PyMC: {plain:.1f} s",
                f"{seconds / plain:.2f} ×",
                f"≤ {target} ×",
                seconds / plain <= target,
            )
    yield from beside_surpyval()


def beside_surpyval() -> Iterator[Row]:
    work = f"Accelerated plans, {len(PROBLEMS)} problems"
    ours = [_timed(each.ours) for each in PROBLEMS]
    own = f"median {1000 * statistics.median(seconds for seconds, _ in ours):.0f} ms"
    if importlib.util.find_spec("surpyval") is None:
        yield Row(f"{work}, a warm call", own, "`surpyval`: skipped, it is not installed", "")
        return
    theirs = [_timed(each.theirs) for each in PROBLEMS]
    times, sds = ([a[i] / b[i] for a, b in zip(ours, theirs, strict=True)] for i in (0, 1))
    beside = f"`surpyval`: median {1000 * statistics.median(s for s, _ in theirs):.0f} ms"
    ratio = f"{min(times):.2f} to {max(times):.2f} ×"
    yield Row(f"{work}, a warm call", own, beside, ratio, "≤ 1 ×", max(times) <= 1)
    # Both integrate numerically, and lifemix rounds each stress, so six digits can be compared.
    ratio, is_met = f"{min(sds):.6f} to {max(sds):.6f} ×", round(max(sds), 6) <= 1
    yield Row(f"{work}, `sd_log`", "", "`surpyval`", ratio, "≤ 1 ×", is_met)


def _timed(plan: Callable[[], Any]) -> tuple[float, float]:
    """The median seconds of a warm call, and what it gives."""
    found, seconds = plan(), []
    for _ in range(3):
        start = time.perf_counter()
        plan()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), found
