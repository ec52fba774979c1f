"""Dask's workers as those of a sweep or a map. The library makes the tasks, and puts their answers together."""

import contextlib
import importlib
import queue
import sys
import threading
import uuid
from collections.abc import Iterator
from typing import Any

from . import _native

WAIT_SECONDS = 0.1


class Parcel:
    """A job on its way. Dask keeps one copy on each worker that needs it, so each prepares it once."""

    def __init__(self, packed: bytes) -> None:
        self._packed, self._lock = packed, threading.Lock()
        self._job: _native.Job | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._packed,)

    def job(self) -> _native.Job:
        with self._lock:
            if self._job is None:
                self._job = _native.Job(self._packed)
                worker = importlib.import_module("distributed").get_worker()
                worker.log_event("kreisel", {"action": "prepared", "bytes": len(self._packed)})
            return self._job


def answer(task: bytes, parcel: Parcel) -> bytes:
    return parcel.job().answer(task)


class Workers:
    """Has the methods of the library's trait of this name."""

    def __init__(self, client: Any) -> None:
        self._client, self._parcel = client, None
        self._open: set[Any] = set()
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def start(self, job: bytes) -> None:
        # Scattered data would die with its workers. As a task, the job stays with the scheduler, however large.
        limit = {"distributed.admin.large-graph-warning-threshold": sys.maxsize}
        with importlib.import_module("dask").config.set(limit):
            self._parcel = self._client.submit(Parcel, job, key=f"kreisel-job-{uuid.uuid4().hex}")

    def submit(self, tasks: list[bytes]) -> None:
        name = f"kreisel-{uuid.uuid4().hex}"
        keys = [(name, number) for number in range(len(tasks))]
        futures = self._client.map(answer, tasks, key=keys, parcel=self._parcel)
        self._open.update(futures)
        for future in futures:
            future.add_done_callback(self._done.put)

    def collect(self) -> list[bytes]:
        try:
            done = [self._done.get(timeout=WAIT_SECONDS)]
        except queue.Empty:
            return []
        done.extend(self._done.get() for _ in range(self._done.qsize()))
        # A task that has failed ends all, but only after the finished ones are stored.
        finished = {future for future in done if future.status == "finished"} or set(done)
        for future in set(done) - finished:
            self._done.put(future)
        answers: list[bytes] = self._client.gather(list(finished))
        self._open -= finished
        return answers

    def close(self) -> None:
        if self._parcel is not None and self._client.status == "running":
            self._client.cancel([*self._open, self._parcel])


@contextlib.contextmanager
def workers_of(client: Any) -> Iterator[Workers | None]:
    """What is still open at the end is cancelled."""
    if client is None:
        yield None
        return
    if not hasattr(client, "scheduler_info") or client.asynchronous:
        raise TypeError("`client` must be a synchronous dask.distributed.Client")
    workers = Workers(client)
    try:
        yield workers
    finally:
        workers.close()
