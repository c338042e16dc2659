"""Write the frames that pass interfaces to pcap files."""

from __future__ import annotations

import selectors
import socket
import struct
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from swaptree_lab.errors import LabError
from swaptree_lab.ovs import linux

_LONGEST_FRAME = 65535
_ETHERNET = 1
_FILE_HEADER = struct.pack("IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _LONGEST_FRAME + 4, _ETHERNET)
_FRAME_HEADER = struct.Struct("IIII")  # seconds, microseconds, bytes kept, bytes on the wire
_PAUSE = 0.02  # between readings; the kernel notes each frame's time
_READS_AT_ONCE = 10_000  # a storm must not keep it from stopping


class Capture:
    """Runs from its creation until `stop`. `taps` gives each file the way to open its socket."""

    def __init__(self, taps: Mapping[Path, Callable[[], socket.socket]]) -> None:
        self.frames = 0
        self.missed = 0
        """Frames that came faster than they could be written. Known once it has stopped."""
        self._error: OSError | None = None
        self._stopping = threading.Event()
        with ExitStack() as resources:
            self._selector = resources.enter_context(selectors.DefaultSelector())
            for path, open_tap in taps.items():
                tap = resources.enter_context(open_tap())
                file = resources.enter_context(path.open("wb"))
                file.write(_FILE_HEADER)
                tap.setblocking(False)
                self._selector.register(tap, selectors.EVENT_READ, (tap, file))
            self._resources = resources.pop_all()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self) -> Capture:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """Finish the files."""
        self._stopping.set()
        self._thread.join()
        error, self._error = self._error, None
        if error:
            raise LabError(f"a capture could not be written: {error}")

    def _run(self) -> None:
        try:
            with self._resources:
                is_last = False
                while not is_last:
                    is_last = self._stopping.wait(_PAUSE)
                    for key, _ in self._selector.select(0):
                        self._copy(*key.data)
                taps = (key.data[0] for key in self._selector.get_map().values())
                self.missed = sum(map(linux.count_dropped, taps))
        except OSError as error:
            self._error = error

    def _copy(self, tap: socket.socket, file: BinaryIO) -> None:
        for _ in range(_READS_AT_ONCE):
            try:
                frame, arrived = linux.receive_timed(tap, _LONGEST_FRAME)
            except BlockingIOError:
                return
            except OSError:  # it says once that its cable has been cut
                continue
            seconds, microseconds = divmod(round(arrived * 1e6), 1_000_000)
            file.write(_FRAME_HEADER.pack(seconds, microseconds, len(frame), len(frame)) + frame)
            self.frames += 1
