"""Fit, save, load and predict, and touch each library that only some paths need."""

from pathlib import Path

import lifemix as lm
from lifemix.pymc import log_likelihood

fit = lm.fit("carbon_fibre", "weibull", seed=1)
assert fit.to_dict()["sampler"] == "nuts", fit.to_dict()["notes"]  # by the fast path
fit.save("saved", report=True)
loaded = lm.load("saved")
assert loaded.to_dict() == fit.to_dict()
assert loaded.predict(b_life=10) == fit.predict(b_life=10)

again = lm.from_idata(loaded.idata, fit.model, fit.data)
assert abs(again.parameters["shape"].estimate / fit.parameters["shape"].estimate - 1) < 1e-9
assert log_likelihood("weibull", fit.data, shape=5.0, scale=3.0).ndim == 1
assert len(fit.model.to_pymc(fit.data).copy().free_RVs) == 2

rows = "".join(f"{1 + i % 997},{'FS'[i % 2]}\n" for i in range(300_000))
Path("large.csv").write_text(f"time,status\n{rows}")
assert lm.read("large.csv").failed == 150_000
print("Fitted, saved and loaded.")
