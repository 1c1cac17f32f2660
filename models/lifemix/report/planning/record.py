"""A plan as the plain values of its JSON."""

from dataclasses import fields
from typing import Any

from lifemix.json_values import plain
from lifemix.planning.base import Setting, Simulated, TestPlan
from lifemix.report.planning.text import notes

_AS_TEXT = ("requirement", "quantity", "scheme")


def plan_record(plan: TestPlan, setting: Setting) -> dict[str, Any]:
    belief, model = setting.belief, setting.belief.model
    figures = {each.name: getattr(plan, each.name) for each in fields(plan)}
    figures |= {name: str(figures[name]) for name in _AS_TEXT if figures.get(name)}
    del figures["caveats"], figures["simulated"]
    conditions = {"given": setting.use, "reference": model.effects.reference}
    record = {
        "kind": plan.kind,
        "model": model.formula,
        "fixed": model.fixed,
        "assumed": belief.assumed,
        "priors": {name: str(prior) for name, prior in belief.priors.items()},
        **({"effects": model.effects.texts, **conditions} if model.effects else {}),
        "labelled": setting.labelled and model.k > 1,
        "seed": belief.seed,
        **figures,
        "simulated": plan.simulated and _simulated(plan.simulated),
        "notes": list(notes(plan, setting)),
        "warnings": [caveat.to_dict() for caveat in plan.caveats],
    }
    return dict(plain(record))


def _simulated(simulated: Simulated) -> dict[str, Any]:
    values = {name: figure.value for name, figure in simulated.figures.items()}
    errors = {name: figure.mcse for name, figure in simulated.figures.items()}
    lost = {"no_estimate": simulated.no_estimate, "causes": simulated.causes}
    return {"reps": simulated.reps, **values, **lost, "mcse": errors}
