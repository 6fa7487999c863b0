"""Runs patients in other processes. A worker that dies costs only its own patient."""

import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import chdir
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import joblib

from ictus.errors import IctusError, need
from ictus.evaluation.patient_run import PatientRun, Task, run_patient

_POLL_S = 0.1
_RESTART_S = 30  # how long a cluster that has lost all its workers gets to start another
_DIED = "its worker died, perhaps for lack of memory"


def _failed(task: Task, cause: str) -> PatientRun:
    message = (
        f"{task.patient} was not scored, as {cause}. Run the command again, with fewer workers if "
        "memory is short; finished patients are kept."
    )
    return PatientRun(task.patient, failures={task.patient: message})


def _run_in(folder: Path, task: Task) -> PatientRun:
    """joblib uses its workers again, and they stay in the folder that they started in."""
    try:
        if folder == Path.cwd():
            return run_patient(task)
        with chdir(folder):
            return run_patient(task)
    except MemoryError:
        return _failed(task, "there was not enough memory")


def _in_pool(tasks: list[Task], workers: int) -> Iterator[PatientRun]:
    pool = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
    yield from pool(joblib.delayed(_run_in)(Path.cwd(), task) for task in tasks)


def on_cores(tasks: list[Task], jobs: int | None) -> Iterator[PatientRun]:
    workers = max(min(jobs or joblib.cpu_count(), len(tasks)), 1)
    left = {task.patient: task for task in tasks}
    while left:
        try:
            for run in _in_pool(list(left.values()), workers):
                del left[run.patient]
                yield run
        except BrokenExecutor:  # one death stops the pool, so those that were running go alone
            for patient in list(left)[:workers]:
                task = left.pop(patient)
                try:
                    yield from _in_pool([task], workers)
                except BrokenExecutor:
                    yield _failed(task, _DIED)


def _with_absolute_paths(task: Task) -> Task:
    reading = dict(task.opening.reading)
    if isinstance(events := reading.get("events"), str | PathLike):
        reading["events"] = Path(events).absolute()
    paths = tuple(path.absolute() for path in task.paths)
    return replace(task, paths=paths, opening=replace(task.opening, reading=reading))


def _as_they_end(
    client: Any, tasks: list[Task], was_staffed: bool
) -> Iterator[tuple[Task, PatientRun | Exception]]:
    """Dask's own `as_completed` would wait for ever once the last worker is gone."""
    futures = client.map(run_patient, list(map(_with_absolute_paths, tasks)), pure=False)
    left = dict(zip(futures, tasks, strict=True))
    # A cluster that starts its workers on demand may take any time over the first.
    staffed_at = time.monotonic() if was_staffed else None
    while left:
        try:
            if client.nthreads():
                staffed_at = time.monotonic()
            elif staffed_at and time.monotonic() - staffed_at > _RESTART_S:
                raise ConnectionError("all its workers died")
        except Exception as error:  # Dask names no set of errors for a lost scheduler
            yield from ((task, _result(f) if f.done() else error) for f, task in left.items())
            return
        time.sleep(_POLL_S)
        for future in [each for each in left if each.done()]:
            yield left.pop(future), _result(future)


def _result(future: Any) -> PatientRun | Exception:
    try:
        run: PatientRun = future.result(timeout=_RESTART_S)
    except Exception as error:  # anything that the worker raised
        return error
    return run


def on_cluster(tasks: list[Task], scheduler: str) -> Iterator[PatientRun]:
    distributed = need("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise IctusError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check it."
        ) from None
    with client:
        # Dask blames every patient that shared a worker with the one that killed it.
        batches, was_staffed = [tasks] if tasks else [], bool(client.nthreads())
        for batch in batches:
            for task, result in _as_they_end(client, batch, was_staffed or batch is not tasks):
                if isinstance(result, PatientRun):
                    yield result
                elif not isinstance(result, distributed.KilledWorker):
                    yield _failed(task, f"Dask reports {type(result).__name__}: {result}")
                elif len(batch) > 1:
                    batches.append([task])
                else:
                    yield _failed(task, _DIED)
