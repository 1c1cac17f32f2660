import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pytest

from lifemix.cli import main


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def message(self):
        """The one message of a refusal."""
        assert (self.status, self.out) == (2, ""), self.err
        assert self.err.startswith("Error: ")
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture(scope="session")
def lifemix():
    """Run the command in this process, from a line or a list of words."""

    def run(line):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            status = main(shlex.split(line) if isinstance(line, str) else line)
        return Ran(status, out.getvalue(), err.getvalue())

    return run


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LIFEMIX_DEBUG", raising=False)


@pytest.fixture
def small(tmp_path):
    """Three failures in a total time of 120, so the exponential's MLE is 40."""
    path = tmp_path / "small.csv"
    path.write_text("time,status\n10,failed\n20,failed\n30,failed\n60,censored\n")
    return path.name


@pytest.fixture(scope="session")
def saved(lifemix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "run"
    line = f"fit hybrid_example --model icicr_type2_hybrid --seed 1 --no-report --out {folder}"
    assert lifemix(line).status == 0
    return folder
