"""A scheduler and workers as processes of their own, on free ports of 127.0.0.1."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client

LOCAL = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


class Cluster(contextlib.ExitStack):
    """Leaving it ends the processes that it has started."""

    def start(self):
        self.directory, self.workers = self.enter_context(tempfile.TemporaryDirectory()), []
        scheduler = self._run("scheduler", "--port=0", "--scheduler-file=scheduler.json")
        while True:
            assert scheduler.poll() is None, "the scheduler has ended"
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads(Path(self.directory, "scheduler.json").read_text())["address"]
                break
            time.sleep(0.05)
        self.client = self.enter_context(Client(self.address, timeout=120))
        return self

    def _run(self, *arguments):
        environment = os.environ | {"DASK_LOGGING__DISTRIBUTED": "error", "DASK_TEMPORARY_DIRECTORY": self.directory}
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        process = self.enter_context(subprocess.Popen(command, cwd=self.directory, env=environment))
        self.callback(process.kill)
        return process

    def scale(self, count):
        """Starts as many workers as are missing."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < count:
            self.workers.append(self._run("worker", self.address, "--nthreads=1", "--no-nanny"))
        self.client.wait_for_workers(count, timeout=120)
