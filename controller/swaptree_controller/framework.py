"""Ryu or os-ken, whichever is loading the app. Both may be installed."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

_ryu = sys.modules.get("ryu.base.app_manager")
_package = "ryu" if _ryu is not None and _ryu.AppManager._instance is not None else "os_ken"

app_manager: Any = import_module(f"{_package}.base.app_manager")
handler: Any = import_module(f"{_package}.controller.handler")
hub: Any = import_module(f"{_package}.lib.hub")
ofp_event: Any = import_module(f"{_package}.controller.ofp_event")
ofp_handler: Any = import_module(f"{_package}.controller.ofp_handler")
ofproto_parser: Any = import_module(f"{_package}.ofproto.ofproto_parser")
ofproto: Any = import_module(f"{_package}.ofproto.ofproto_v1_3")
App: Any = app_manager.RyuApp if _package == "ryu" else app_manager.OSKenApp
Datapath: Any = import_module(f"{_package}.controller.controller").Datapath
EventBase: Any = import_module(f"{_package}.controller.event").EventBase
