import os
import subprocess
import sys

import pytest

from lifemix.errors import InputError
from lifemix.study import workers
from tests.study.running import run_study


@pytest.fixture
def busy(record):
    change = {"methods": ["mle", "bayes"], "intervals": ["boot_p", "hdi"], "bootstrap": 20}
    return record | change | {"reps": 750}


def results(folder):
    return (folder / "results.csv").read_bytes()


def test_results_are_identical_for_any_number_of_workers(busy, tmp_path):
    for jobs in (1, 3):
        run_study(busy, tmp_path / str(jobs), reps=250, jobs=jobs)
    assert results(tmp_path / "1") == results(tmp_path / "3")


def test_other_cells_leave_a_result_alone_and_the_seed_changes_it(record, tmp_path):
    alone = run_study(record, tmp_path / "a", jobs=1).rows
    more = record | {"schemes": ["type1(n=9,T=3)", *record["schemes"]]}
    assert run_study(more, tmp_path / "b", jobs=1).rows[-len(alone) :] == alone
    assert run_study(record | {"seed": 4}, tmp_path / "c", jobs=1).rows != alone


def test_an_interrupted_study_redoes_only_what_is_missing_or_damaged(record, tmp_path, monkeypatch):
    def interrupt(text, fraction):
        if fraction and fraction >= 0.6:
            raise KeyboardInterrupt

    run_study(record, tmp_path / "whole", reps=500, jobs=1)
    with pytest.raises(KeyboardInterrupt):
        run_study(record, tmp_path / "cut", reps=500, jobs=1, progress=interrupt)
    (damaged,) = (tmp_path / "cut" / "replications").glob("*-100-200.npz")
    damaged.write_bytes(damaged.read_bytes()[:300])
    started, texts, run_task = [], [], workers.run_task
    monkeypatch.setattr(workers, "run_task", lambda t: started.append(t.start) or run_task(t))
    run_study(record, tmp_path / "cut", reps=500, jobs=1, progress=lambda t, _: texts.append(t))
    assert started == [100, 300, 400]
    assert texts[-1] == "500 of 500 fits, 0 s left"
    assert results(tmp_path / "cut") == results(tmp_path / "whole")


def test_more_replications_extend_a_study(record, tmp_path):
    run_study(record, tmp_path / "a", reps=150, jobs=1)
    assert run_study(record, tmp_path / "a", reps=300, jobs=1).resumed == 1
    run_study(record, tmp_path / "b", reps=300, jobs=1)
    assert results(tmp_path / "a") == results(tmp_path / "b")


@pytest.mark.parametrize(
    "change",
    [{"seed": 4}, {"truths": {"a": {"scale": 2.1}}}, {"level": 0.9}, {"intervals": ["wald"]}],
)
def test_a_changed_study_is_never_mixed_with_old_results(record, tmp_path, change):
    run_study(record, tmp_path, jobs=1)
    before = results(tmp_path)
    with pytest.raises(InputError, match="cannot be mixed"):
        run_study(record | change, tmp_path, jobs=1)
    assert results(tmp_path) == before


def test_other_files_and_wrong_options_are_refused(record, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    for out, options, message in [
        (tmp_path, {}, "holds other files"),
        (tmp_path / "results.csv", {}, "as a folder"),
        (tmp_path / "new", {"jobs": 0}, "`jobs`.*whole number"),
        (tmp_path / "new", {"jobs": 2, "scheduler": "unused"}, "only one"),
    ]:
        with pytest.raises(InputError, match=message):
            run_study(record, out, **options)
    assert results(tmp_path) == b"mine"


def test_a_lost_local_worker_stops_the_study_plainly(busy, tmp_path, monkeypatch):
    started, start = [], workers._Worker

    def kill_one(text, fraction):
        if fraction:
            started[0].process.kill()

    monkeypatch.setattr(workers, "_Worker", lambda: started.append(start()) or started[-1])
    with pytest.raises(InputError, match="run the same command again"):
        run_study(busy, tmp_path, jobs=2, progress=kill_one)
    assert all(worker.process.poll() is not None for worker in started)
    assert list((tmp_path / "replications").glob("*.npz"))


def test_a_cluster_that_loses_a_worker_gives_the_same_results(busy, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    # Dask calls a dead worker for this long before it recomputes the results that it held.
    patience = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "8s"})
    with patience, distributed.LocalCluster(n_workers=0, protocol="tcp", **options) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        unfinished_at_kill = []

        def kill_one(text, fraction):
            if fraction and not unfinished_at_kill:
                unfinished_at_kill.append(sum(map(len, client.processing().values())))
                processes[0].kill()

        try:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                assert set(client.run(os.getpid).values()) == {each.pid for each in processes}
                run_study(busy, tmp_path / "cluster", scheduler=address, progress=kill_one)
                assert len(client.nthreads()) == 1
        finally:
            for process in processes:
                process.kill()
                process.wait()
    assert unfinished_at_kill[0] > 0
    run_study(busy, tmp_path / "here", jobs=1)
    assert results(tmp_path / "cluster") == results(tmp_path / "here")


def test_a_scheduler_that_does_not_answer_is_a_plain_error(record, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def refuse(*arguments, **options):
        raise OSError("Timed out")

    monkeypatch.setattr(distributed, "Client", refuse)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        run_study(record, tmp_path, scheduler="mocked")
