"""The draws are not of this model."""

from dataclasses import dataclass

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("other_posterior", "The draws are not of this model", Scope.EVERY_ANSWER)


@dataclass(frozen=True)
class OtherPosterior(Evidence):
    """A user's draws differ from independent draws of the model that they are said to come from."""

    kind = KIND

    parameters: tuple[str, ...]
    formula: str

    def finding(self) -> str:
        return (
            f"The draws of {', '.join(self.parameters)} differ beyond chance from the posterior "
            f"of {self.formula} with these data and the model's priors."
        )

    def advice(self) -> str:
        return (
            "The estimates and predictions follow your draws. If you changed the priors or the "
            "likelihood on purpose, that explains it. Otherwise check the data and what each "
            "variable means, and whether your sampler missed part of the posterior."
        )

    def about(self) -> tuple[str, ...]:
        return self.parameters
