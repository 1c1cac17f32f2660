"""Jobs shared with forks give what one process would, whatever happens to the forks."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

from lifemix import forks

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks are used on Linux alone"),
    pytest.mark.filterwarnings("ignore:This process .* is multi-threaded"),
]


def wait_for(path):
    given_up = time.monotonic() + 60
    while not (path.exists() and path.read_text()):
        assert time.monotonic() < given_up
        time.sleep(0.005)
    return int(path.read_text())


def done_by_a_fork_first(job, folder):
    """The result of `job`, which a fork has begun before this process joins in."""
    mark = folder / "started"

    def marked():
        mark.write_text(str(os.getpid()))
        return job()

    with forks.forked([marked], 1) as collect:
        wait_for(mark)
        return collect(lambda *_: None)[0]


@pytest.mark.parametrize(("jobs", "copies"), [(0, 1), (7, 0), (7, 3), (300, 2)])
def test_results_come_in_order(jobs, copies):
    with forks.forked([partial(pow, number, 2) for number in range(jobs)], copies) as collect:
        assert collect(lambda *_: None) == [number**2 for number in range(jobs)]


def test_a_result_larger_than_a_pipe_arrives_from_the_fork(tmp_path):
    maker, text = done_by_a_fork_first(lambda: (os.getpid(), "x" * 5_000_000), tmp_path)
    assert maker != os.getpid()
    assert len(text) == 5_000_000


def test_the_job_of_a_killed_fork_is_done_again(tmp_path):
    parent = os.getpid()

    def job():
        return "done" if os.getpid() == parent else os.kill(os.getpid(), signal.SIGKILL)

    assert done_by_a_fork_first(job, tmp_path) == "done"


def test_a_result_that_cannot_be_sent_is_made_again(tmp_path):
    assert done_by_a_fork_first(lambda: lambda: 7, tmp_path)() == 7


def test_an_error_is_raised_as_if_there_were_no_forks(tmp_path):
    with pytest.raises(ZeroDivisionError):
        done_by_a_fork_first(lambda: 1 / 0, tmp_path)


def test_the_jobs_are_done_where_no_process_can_be_made(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with forks.forked([os.getpid] * 2, 1) as collect:
        assert collect(lambda *_: None) == [os.getpid()] * 2


def test_an_interruption_leaves_no_fork_running(tmp_path):
    mark = tmp_path / "started"

    def job():
        mark.write_text(str(os.getpid()))
        time.sleep(600)

    def interrupted():
        with forks.forked([job], 1):
            wait_for(mark)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    with pytest.raises(ProcessLookupError):
        os.kill(wait_for(mark), 0)


def test_an_interruption_during_the_fork_itself_is_not_lost():
    script = """
import os, signal
from lifemix import forks
signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))
try:
    with forks.forked([int], 1):
        print("went on")
except KeyboardInterrupt:
    print("stopped")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (done.stdout, done.stderr) == (b"stopped\n", b"")
