"""HTML in which every plain string is text, so that no name can turn into markup."""

from __future__ import annotations

from html import escape


class Markup(str):
    """HTML that is safe as it stands."""


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An element. In an attribute's name, `_` stands for `-`, and `class_` for `class`."""
    words = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    inside = "".join(child if isinstance(child, Markup) else escape(child) for child in children)
    return Markup(f"<{name}{words}>{inside}</{name}>")
