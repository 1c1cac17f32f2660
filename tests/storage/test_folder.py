"""A save that is blocked, fails or is killed costs neither the old fit nor the new one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lifemix.errors import InputError
from lifemix.storage import SaveError, check_free, load, save
from lifemix.storage.folder import clear_abandoned, staged
from tests.known_fits import known_fit

OLD, NEW = (known_fit("exponential", scale=[first, 9.0]) for first in (1.0, 2.0))

KILLED = """
import os, sys
from pathlib import Path
from lifemix.storage.folder import staged

folder, steps, rename = Path(sys.argv[1]), iter(range(int(sys.argv[2]), -1, -1)), Path.rename
Path.rename = lambda *names: rename(*names) if next(steps) else os._exit(9)
with staged(folder, "index", ["index", "a", "b"]) as stage:
    for name in ("index", "a", "c"):
        (stage / name).write_text("new")
"""


def first_draw(folder):
    return load(folder).inference.draws[0, 0, 0]


@pytest.mark.parametrize("moves", [0, 2, 5])
def test_a_later_run_undoes_an_overwrite_that_was_killed(moves, tmp_path):
    old = dict.fromkeys(["index", "a", "b"], "old")
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves)]).returncode == 9
    assert any(tmp_path.glob(".lifemix-*"))
    clear_abandoned(tmp_path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == old


def test_a_save_removes_what_a_killed_run_left_and_spares_a_live_run(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / "killed", "0"])
    with staged(tmp_path / "live", "index", []) as stage:
        (stage / "index").write_text("live")
        save(NEW, tmp_path / "run")
    assert sorted(os.listdir(tmp_path)) == ["live", "run"]
    assert (tmp_path / "live/index").read_text() == "live"


def test_a_file_that_is_held_open_sends_the_new_fit_to_another_folder(tmp_path, monkeypatch):
    folder, rename = save(OLD, tmp_path / "run"), os.rename

    def as_on_windows(source, destination):
        if Path(source) == folder / "summary.csv":
            raise PermissionError(13, "The file is being used by another process")
        rename(source, destination)

    monkeypatch.setattr(os, "rename", as_on_windows)
    with pytest.raises(InputError, match=r"summary\.csv cannot be replaced"):
        check_free(folder, overwrite=True, before_fitting=True)
    with pytest.raises(SaveError, match=r"summary\.csv.*saved in .*run-2"):
        save(NEW, folder, overwrite=True)
    assert (first_draw(folder), first_draw(tmp_path / "run-2")) == (1, 2)
    assert not any(tmp_path.rglob(".lifemix-*"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_failed_write_is_an_error_and_no_crash(tmp_path):
    script = (
        "import resource, sys; from tests.known_fits import exponential_fit\n"
        "from lifemix.storage import SaveError, save; import h5netcdf\n"
        "fit = exponential_fit(); resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))\n"
        "try: save(fit, sys.argv[1])\n"
        "except SaveError as error: print(error)"
    )
    command = [sys.executable, "-c", script, tmp_path / "run"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert (done.returncode, done.stderr) == (0, "")
    assert "File too large" in done.stdout
    assert not os.listdir(tmp_path)
