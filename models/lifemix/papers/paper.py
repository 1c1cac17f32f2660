"""What a paper adds to the one likelihood: a mixture, known values and named sets of priors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lifemix.errors import unknown_name
from lifemix.model.spec import Model


@dataclass(frozen=True, eq=False)
class Paper:
    """One paper's mixture, with its known values and its sets of priors by name."""

    name: str
    citation: str
    formula: str
    scheme: str  # the kind of censoring that the paper studies; the model works with any
    priors: Mapping[str, Mapping[str, str]]
    fixed: Mapping[str, float] = field(default_factory=dict)  # at the simulation study's values
    shared: tuple[str, ...] = ()

    def model(self, priors: str = "informative", fixed: Mapping[str, float] | None = None) -> Model:
        """The paper's model, under one of its sets of priors.

        Parameters
        ----------
        priors : str
            The name of the set. Every paper has "informative", and most have "noninformative".
        fixed : mapping of str to float, optional
            Known values. Those that the paper takes as known default to its simulation study's.

        Returns
        -------
        Model

        Examples
        --------
        >>> import lifemix as lm
        >>> lm.papers.icicr_type2_hybrid.model(fixed={"beta1": 1.2, "beta2": 2.5}).free
        ('p1', 'lam1', 'lam2')
        """
        if priors not in self.priors:
            raise unknown_name(f"set of priors for {self.name}:", str(priors), self.priors)
        model = Model(self.formula, self.priors[priors], self.fixed, self.shared, name=self.name)
        return model.replace(fixed=fixed) if fixed else model

    def __repr__(self) -> str:
        return f"<Paper {self.name}: {self.formula}; priors: {', '.join(self.priors)}>"
