"""Run os-ken without eventlet."""

import logging
import os


def avoid_eventlet() -> None:
    """Choose native threads, so that os-ken 3 neither loads eventlet nor warns of its lack."""
    os.environ["OSKEN_HUB_TYPE"] = "native"
    logging.getLogger("os_ken.lib.hub").disabled = True
