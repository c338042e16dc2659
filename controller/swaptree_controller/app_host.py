"""The child process of `swaptree run --app`: os-ken's manager, which os-ken 4 no longer has."""

from __future__ import annotations

import logging
import os
import sys
import threading
from typing import Any

from swaptree_controller import logs
from swaptree_controller.processes.ipc import Pipes, Started
from swaptree_controller.processes.native_threads import avoid_eventlet

_OURS = "swaptree_controller.app"


class _TaskExit(BaseException):
    """With native threads os-ken takes any exception for this, and ends the app in silence."""


def main(news: int, questions: int, names: list[str], log: str) -> None:
    os.nice(5)  # the controller's next failover matters more
    pipes = Pipes.to_parent(news, questions)
    avoid_eventlet()
    from swaptree_controller.app import SwapTree
    from swaptree_controller.framework import app_manager, hub

    hub.TaskExit = _TaskExit
    manager = app_manager.AppManager.get_instance()
    sys.path.append(os.getcwd())  # as the managers do for a module's name
    try:
        _load(manager, names)
    except ValueError as error:
        pipes.news.send(str(error))
        return
    logs.log_to_stderr(log, everyone=True)
    app_manager.LOG.setLevel(logging.WARNING)
    manager.applications_cls.pop(_OURS, None)
    ours = manager.instantiate(SwapTree, pipes=pipes)
    try:
        manager.instantiate_apps(**manager.create_contexts())
    except Exception as error:
        ours.send(f"cannot start the applications: {error!r}")
    else:
        ours.send(Started(log))
    threading.Event().wait()  # `SwapTree` ends the process


def _load(manager: Any, names: list[str]) -> None:
    for name in names:
        try:
            found = manager.load_app(name)
        except Exception as error:
            raise ValueError(f"cannot load the application {name}: {error!r}") from None
        if found is None:
            raise ValueError(f"{name} holds no os-ken application; a Ryu one needs ryu-manager")
    manager.load_apps(names)
