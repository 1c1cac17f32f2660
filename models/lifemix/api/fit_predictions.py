"""A fit's predictions as its method."""

from typing import Any

from lifemix.results.result import Result


class PredictingResult(Result):
    def predict(self, **questions: Any) -> dict[str, Any]:
        """Answers with their uncertainty. Each question takes a number, a list or "1,5,10".

        For new units: `reliability`, `hazard`, `b_life`, `return_level`, `mean_residual_life`,
        `burn_in`, and `order` with `of`. For the units in the data: `failures_within`, `remaining`
        and `membership=True`; `returns` with `shipments`, `warranty` and `period`; and `withdrawn`
        with `stage`. With effects: `given`, and `acceleration=True` with `against`. `level`
        overrides the fit's.
        """
        from lifemix.prediction import predict

        return predict(self, **questions)
