"""The dashboard's page as one file that needs no server."""

from __future__ import annotations

import json
import re
from base64 import b64encode
from importlib.resources import files

from .findings import findings
from .overview import Overview

_STATIC = files("swaptree_controller.views") / "static"
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; img-src data:"
)


def report_page(view: Overview, picture: str) -> str:
    content = {"overview": {**vars(view), "findings": findings(view)}, "picture": picture}

    def read(name: str) -> str:
        return (_STATIC / name).read_text("utf-8")

    # A module that comes from a data URL has no folder, so each imports the others by bare name.
    modules = {
        file.name: _data_url("text/javascript", read(file.name).replace('from "./', 'from "'))
        for file in sorted(_STATIC.iterdir(), key=str)
        if file.name.endswith(".js")
    }
    head = (
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<style>{read('dashboard.css')}</style>\n"
        f'<script type="importmap">{_json({"imports": modules})}</script>\n'
        f'<script type="application/json" id="content">{_json(content)}</script>\n'
        '<script type="module">import "saved.js";</script>\n'
    )
    page = read("index.html").replace(
        "static/icon.svg", _data_url("image/svg+xml", read("icon.svg"))
    )
    return re.sub(r'(?s)<link rel="stylesheet".*(?=</head>)', lambda _: head, page)


def _data_url(kind: str, text: str) -> str:
    return f"data:{kind};charset=utf-8;base64,{b64encode(text.encode()).decode()}"


def _json(value: object) -> str:
    """With no `<`, no name can end the script that holds it."""
    return json.dumps(value, default=vars).replace("<", "\\u003c")
