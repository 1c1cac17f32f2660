"""python -m benchmarks.planning_agreement [KIND]... Plans' promises beside their simulations.

Every plan expects 30 failures or more. The repeats make each Monte Carlo error about 3% or less.
"""

import sys
from collections.abc import Iterator
from typing import Any

import lifemix as lm

TOLERANCE = 0.10
_PROMISES = (
    *("sd_log", "expected_duration", "chance_if_just_met", "chance_of_passing"),
    *("consumer_risk", "producer_risk", "chance_shown", "chance_refuted"),
)
_REPS = {"demonstration": 20_000, "assurance": 40_000, "running": 2000}
_WEAK = {"p1": 0.2, "shape1": 1.3, "scale1": 300, "shape2": 3, "scale2": 4000}
_MODES = {"shape1": 0.9, "scale1": 900, "mu2": 5.8, "sigma2": 0.4}
_HEAT = {"effects": "life ~ arrhenius(t)", "given": {"t": 50}, "highest": {"t": 120}}
_LOAD = {"effects": "life ~ log(v)", "given": {"v": 10}, "highest": {"v": 40}}


def plans() -> Iterator[tuple[str, str | None, dict[str, Any]]]:
    def case(
        kind: str, model: str | None, **options: Any
    ) -> tuple[str, str | None, dict[str, Any]]:
        return kind, model, options

    weibull, earlier = {"shape": 1.8, "scale": 4000}, lm.fit("windshield", "weibull", seed=1)
    b10: dict[str, Any] = {"quantity": "b_life(10)"}
    yield case("precision", "weibull", assume=weibull, **b10, duration=3000, factor=1.4)
    vague = {"shape": "between(1.2,2.7)", "scale": "between(2500,6500)"}
    yield case("precision", "weibull", priors=vague, **b10, duration=3000, factor=1.25)
    values = {"mu": 5, "sigma": 0.8}
    yield case(
        "precision", "lognormal", assume=values, quantity="mean_life", duration=200, units=60
    )
    values = {"shape": 2, "scale": 100}
    yield case("precision", "gamma", assume=values, quantity="hazard(100)", duration=200, units=80)
    values = {"alpha": 0.7, "lam": 0.01}
    yield case(
        "precision",
        "generalized_rayleigh",
        assume=values,
        quantity="reliability(40)",
        duration=80,
        factor=1.4,
    )
    yield case("precision", None, from_=earlier, quantity="reliability(1)", duration=2, factor=1.6)
    yield case("precision", "weibull+weibull", assume=_WEAK, **b10, duration=3000, factor=1.4)
    yield case(
        "precision",
        "weibull+weibull",
        assume=_WEAK,
        quantity="b_life(50)",
        duration=5000,
        units=150,
        labelled=False,
    )
    yield case(
        "precision",
        "weibull*lognormal",
        assume=_MODES,
        quantity="b_life(25)",
        duration=350,
        units=100,
    )
    values = {"p1": 0.3, "shape1": 1.5, "scale1": 100}
    yield case(
        "precision",
        "weibull+immortal",
        assume=values,
        quantity="reliability(150)",
        duration=300,
        units=150,
    )
    bond = {"shape": 1.6667, "scale": 11543, "life:arrhenius(t)": 0.7264}
    yield case("accelerated", "weibull", assume=bond, **b10, **_HEAT, units=300, duration=183)
    spread = {"sigma": "between(0.4,0.8)", "life:log(v)": "normal(-2.5,0.15)"}
    yield case(
        "accelerated",
        "lognormal",
        assume={"mu": 10},
        priors=spread,
        **b10,
        **_LOAD,
        units=80,
        duration=2500,
        levels=2,
    )
    both = _WEAK | {"life:log(v)": -2}
    yield case(
        "accelerated",
        "weibull+weibull",
        assume=both,
        shared=["life"],
        quantity="b_life(50)",
        **_LOAD,
        units=200,
        duration=600,
    )
    yield case("removals", "weibull", assume=weibull, quantity="b_life(90)", units=60, failures=30)
    values = {"shape": 3, "scale": 50}
    yield case("removals", "loglogistic", assume=values, **b10, units=100, failures=40)
    yield case(
        "removals",
        "weibull+weibull",
        assume=_WEAK,
        quantity="reliability(2000)",
        units=150,
        failures=70,
    )
    yield case(
        "demonstration",
        "weibull",
        fixed={"shape": 1.5},
        require="b_life(10)>100",
        duration=200,
        failures=30,
    )
    rest = {name: value for name, value in _WEAK.items() if name != "p1"}
    yield case(
        "demonstration",
        "weibull+weibull",
        fixed=rest,
        require="reliability(1000)>0.8",
        units=300,
        failures=30,
    )
    yield case(
        "assurance",
        "weibull",
        priors=vague,
        require="reliability(2000)>0.7",
        duration=3000,
        failures=35,
    )
    yield case(
        "assurance",
        "weibull+weibull",
        fixed=rest,
        priors={"p1": "beta(4,16)"},
        require="reliability(1000)>0.8",
        duration=400,
        failures=30,
    )
    yield case("assurance", None, from_=earlier, require="b_life(50)>2.9", duration=3, failures=40)
    data = lm.simulate("weibull+weibull", "type1(n=120,T=2000)", _WEAK, seed=1)
    so_far = lm.fit(data, "weibull+weibull", seed=1)
    median = so_far.predict(b_life=50)["b_life"]["50"]["estimate"]
    yield case("running", None, from_=so_far, require=f"b_life(50)>{median:.3g}", duration=2000)


def main(kinds: list[str]) -> int:
    print("| Plan | Model | Failures | Repeats | Figure | Calculated | Simulated | Ratio |")
    print("|---|---|---:|---:|---|---:|---:|---:|")
    ratios = []
    for kind, model, options in (each for each in plans() if each[0] in (kinds or each[:1])):
        found = lm.plan(kind, model, **options, reps=_REPS.get(kind, 2000), seed=1)
        simulated = found["simulated"]
        failures = found.get("expected_failures") or found.get("failures")
        failures = failures or found["further"][-1]["expected_failures"]
        name = found["model"] + " (unlabelled)" * (options.get("labelled") is False)
        for figure in _PROMISES:
            if found.get(figure) and simulated.get(figure) is not None:
                ratios.append(simulated[figure] / found[figure])
                error = simulated["mcse"][figure] / found[figure]
                cells = [
                    kind,
                    f"`{name}`",
                    f"{failures:.0f}",
                    f"{simulated['reps']:,}",
                    f"`{figure}`",
                ]
                cells += [f"{found[figure]:.4g}", f"{simulated[figure]:.4g}"]
                print("|", " | ".join(cells), f"| {ratios[-1]:.3f} ± {error:.3f} |", flush=True)
    outside = sum(abs(ratio - 1) > TOLERANCE for ratio in ratios)
    print(f"\n{len(ratios)} ratios, from {min(ratios):.3f} to {max(ratios):.3f}.", end=" ")
    print(f"{outside} differ from 1 by more than {TOLERANCE:.0%}.")
    return int(outside > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
