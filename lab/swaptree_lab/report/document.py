"""What the lab's pages share."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.resources import files

from .markup import Markup, tag


def document(title: str, *sections: Markup) -> str:
    style = Markup(files(__package__).joinpath("report.css").read_text("utf-8"))
    head = tag(
        "head",
        Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width">'),
        tag("title", title),
        tag("style", style),
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', *sections), lang='en')}\n"


def fact_list(facts: Mapping[str, str]) -> Markup:
    return tag(
        "dl", *(tag("div", tag("dt", term), tag("dd", text)) for term, text in facts.items())
    )
