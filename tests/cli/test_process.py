"""The command as a process: its imports, its streams and its signals."""

import io
import json
import logging
import os
import select
import shlex
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import pytest

import lifemix as lm
from lifemix.cli import progress

COMMAND = [sys.executable, "-m", "lifemix"]
HEAVY = {"pytensor", "pymc", "arviz", "xarray", "pandas", "matplotlib", "scipy.stats"}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell or terminal")


def imports_of(line):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *line.split()],
        capture_output=True,
        text=True,
    )
    return done.returncode, {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}


@pytest.mark.parametrize(
    ("line", "status"), [("--help", 0), ("datasets", 0), ("fit bad.csv --out run", 2)]
)
def test_help_listings_and_refusals_import_nothing_slow(line, status):
    Path("bad.csv").write_text("time\n1\n-2\n")
    returned, imported = imports_of(line)
    assert returned == status
    assert "typer" in imported
    assert not imported & {*HEAVY, "scipy", "llvmlite", "nutpie"}


@pytest.mark.parametrize(
    ("method", "unneeded"),
    [("mle", {*HEAVY, "scipy.optimize"}), ("nuts", {"pytensor", "pymc"})],  # ArviZ needs the rest
)
def test_a_warm_fit_imports_nothing_needless(lifemix, method, unneeded):
    line = f"fit carbon_fibre --model weibull --method {method} --seed 1"
    assert lifemix(line).status == 0
    returned, imported = imports_of(line)
    assert returned == 0
    assert not imported & unneeded


@pytest.mark.parametrize("line", ["--help", "datasets --json"])
def test_a_closed_pipe_is_not_an_error_message(line):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *line.split()], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_numpy_loads_only_after_the_command_has_limited_its_threads():
    code = "import sys, lifemix.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@posix
def test_the_result_arrives_without_a_standard_error(small):
    line = shlex.join([*COMMAND, "fit", small, "--model=exponential", "--method=mle", "--json"])
    done = subprocess.run(f"{line} 2>&-", shell=True, capture_output=True, check=True)
    assert json.loads(done.stdout)["data"]["failed"] == 3


def test_text_that_the_terminal_cannot_show_is_escaped():
    done = subprocess.run(
        [*COMMAND, "fit", "aarset", "--model=weibull", "--method=mle", "--unit=µs"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert rb"times in \xb5s" in done.stdout


def test_forks_change_neither_the_answer_nor_the_report():
    def made(threads):
        line = [
            "fit",
            "windshield",
            "--model=auto",
            "--seed=1",
            "--json",
            "--out=run",
            "--overwrite",
        ]
        env = os.environ | {"LIFEMIX_THREADS": threads}
        done = subprocess.run([*COMMAND, *line], env=env, capture_output=True, check=True)
        return json.loads(done.stdout), {p.name: p.read_bytes() for p in Path("run").rglob("*.png")}

    (alone, pictures), (shared, others) = made("1"), made("3")
    assert alone == shared
    assert len(pictures) > 2
    assert pictures == others


def read_until(screen, wanted):
    shown = b""
    given_up = time.monotonic() + 300
    while wanted not in shown:
        assert time.monotonic() < given_up, shown[-200:]
        assert select.select([screen], [], [], 300)[0], shown[-200:]
        shown += os.read(screen, 1000)
    return shown


@posix
def test_ctrl_c_on_a_terminal_erases_the_progress_and_leaves_nothing():
    screen, terminal = os.openpty()
    line = "fit windshield --method mle --interval boot_t --bootstrap 100000 --out run"
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(terminal)
        try:
            read_until(screen, b"bootstrap")
            process.send_signal(signal.SIGINT)
            shown = read_until(screen, b"Stopped.")
            assert (process.wait(300), process.stdout.read()) == (130, b"")
        finally:
            process.kill()
            os.close(screen)
    assert b"  \rStopped." in shown
    assert not os.listdir()


def test_library_noise_reaches_neither_stream(lifemix, small, monkeypatch):
    fit = lm.fit

    def noisy(*arguments, **keywords):
        warnings.simplefilter("always")
        warnings.warn("noise", stacklevel=1)
        logging.getLogger("pymc").addHandler(handler := logging.StreamHandler())
        logging.getLogger("pymc").error("noise")
        logging.getLogger("pymc").removeHandler(handler)
        print("printed")
        return fit(*arguments, **keywords)

    monkeypatch.setattr("lifemix.api.fitting.fit", noisy)
    ran = lifemix(f"fit {small} --model exponential --method mle --json")
    assert ran.json["method"] == "mle"
    assert "printed" in ran.err
    assert "noise" not in ran.err


def test_a_fault_of_ours_is_not_passed_off_as_bad_input(lifemix, small, monkeypatch):
    monkeypatch.setattr("lifemix.api.fitting.fit", lambda *_, **__: 1 / 0)
    ran = lifemix(f"fit {small}")
    assert ran.status == 1
    assert "ZeroDivisionError" in ran.err
    monkeypatch.setenv("LIFEMIX_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        lifemix(f"fit {small}")


def test_a_log_gets_the_summary_once_and_then_whole_lines(monkeypatch):
    monkeypatch.setattr(progress, "IN_A_LOG", (0.05, 0.001))
    monkeypatch.setattr("sys.stderr", log := io.StringIO())
    with progress.ProgressDisplay("Reading", shown=True) as display:
        display.data_summary = "what was read"
        display("Sampling", 0.25)
        while log.getvalue().count("[#####...............] Sampling\n") < 2:
            time.sleep(0.01)
    assert log.getvalue().count("what was read\n") == 1
    assert "\r" not in log.getvalue()
