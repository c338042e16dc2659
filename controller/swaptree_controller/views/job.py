"""Work that would hold the GIL for longer than a failover takes, done in a child process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path


class JobFailed(Exception):
    pass


class Job:
    """One run of a script in this folder. It talks through files, so neither side ever waits."""

    def __init__(self, script: str, request: str) -> None:
        self._output = b""
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed once it is read)
        with tempfile.TemporaryFile() as given:
            given.write(request.encode())
            given.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-W", "ignore", str(Path(__file__).resolve().with_name(script))],
                stdin=given,
                stdout=self._file,
                stderr=self._file,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                close_fds=False,  # allows posix_spawn; a fork would pause this process
            )

    def output(self) -> bytes | None:
        """All that it printed, once it has ended."""
        if self._process.poll() is None:
            return None
        if not self._file.closed:
            with self._file:
                self._file.seek(0)
                self._output = self._file.read()
        if self._process.returncode:
            last_line = self._output.decode(errors="replace").strip().rpartition("\n")[2]
            raise JobFailed(last_line or f"exit status {self._process.returncode}")
        return self._output

    def cancel(self) -> None:
        self._process.kill()
        self._process.wait()
        self._file.close()
