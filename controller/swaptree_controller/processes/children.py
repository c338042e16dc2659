"""Child processes that run one of our modules."""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
from collections.abc import Sequence

# A child's own process group keeps a terminal's Ctrl-C from it; a session of its own would void
# its niceness. It imports from where its parent does, not from the current directory.
_BOOT = (
    "import os, sys; os.setpgid(0, 0); sys.path[:] = sys.argv[3:]; import importlib, json; "
    "importlib.import_module(sys.argv[1]).main(*json.loads(sys.argv[2]))"
)


def start_child(
    module: str, sockets: Sequence[socket.socket], *arguments: object
) -> subprocess.Popen[bytes]:
    """Run the module's `main`, with the sockets' descriptors and then the arguments."""
    descriptors = [each.fileno() for each in sockets]
    return subprocess.Popen(
        [sys.executable, "-c", _BOOT, module, json.dumps([*descriptors, *arguments]), *sys.path],
        stdin=subprocess.DEVNULL,
        pass_fds=descriptors,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
