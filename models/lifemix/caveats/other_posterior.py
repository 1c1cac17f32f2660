"""Draws that the user supplied do not follow the stated model's posterior."""

from lifemix.caveats.base import Evidence, Kind, Scope

KIND = Kind("other_posterior", "The draws are not of this model", Scope.EVERY_ANSWER)


class OtherPosterior(Evidence):
    """A user's draws differ from independent draws of the model that they are said to come from."""

    parameters: tuple[str, ...]
    formula: str

    def message(self) -> str:
        return (
            f"The draws of {', '.join(self.parameters)} differ beyond chance from the posterior of "
            f"{self.formula} with these data and the model's priors. The estimates and predictions "
            "follow your draws. If you changed the priors or the likelihood on purpose, that "
            "explains it. Otherwise check the data and what each variable means, and whether your "
            "sampler missed part of the posterior."
        )

    def about(self) -> tuple[str, ...]:
        return self.parameters
