"""Run numbered trials on several cores, keeping each result so that a run can resume."""

import json
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

Record = dict[str, Any]


def run_trials(trial: Callable[[int], Record], count: int, store: Path, jobs: int) -> list[Record]:
    done = _finished(store)
    waiting = [number for number in range(count) if number not in done]
    os.environ.update(LIFEMIX_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    store.parent.mkdir(parents=True, exist_ok=True)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, context) as pool, store.open("a") as file:
        for record in pool.map(_timed, [trial] * len(waiting), waiting):
            print("\n" + json.dumps(record), end="", file=file, flush=True)
            done[record["number"]] = record
            print(f"\r{store.stem}: {len(done)} of {count}", end="", file=sys.stderr)
    print(file=sys.stderr)
    return [done[number] for number in range(count)]


def _timed(trial: Callable[[int], Record], number: int) -> Record:
    start = time.process_time()
    return trial(number) | {"number": number, "cpu_seconds": time.process_time() - start}


def _finished(store: Path) -> dict[int, Record]:
    done = {}
    for line in store.read_text().splitlines() if store.exists() else []:
        try:
            record = json.loads(line)
        except ValueError:  # cut short by an interruption
            continue
        done[record["number"]] = record
    return done
