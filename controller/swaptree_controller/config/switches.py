"""How a config refers to a switch: by its name or its datapath id."""

from __future__ import annotations

import re

from swaptree_topologies.documents import Value, suggestion

_PREFIXED = re.compile(r"0[xX][0-9a-fA-F]+")
_OCTETS = re.compile(r"[0-9a-fA-F]{2}(:[0-9a-fA-F]{2}){7}")
_SIXTEEN_DIGITS = re.compile(r"[0-9a-fA-F]{16}")  # as Open vSwitch prints it
_DECIMAL = re.compile(r"[0-9]{1,30}")


class SwitchNames:
    def __init__(self) -> None:
        self.by_dpid: dict[int, str] = {}
        self._by_name: dict[str, int] = {}

    def add(self, key: str, value: Value) -> None:
        dpid = _dpid(key, value)
        if dpid is None:
            raise value.error(f"{key!r} is not a datapath id; write id: name, such as 1: core")
        name = value.text()
        if not name.isprintable():
            raise value.error(f"the name {name!r} holds a character that cannot be printed")
        if dpid in self.by_dpid:
            raise value.error(f"switch {key} already has the name {self.by_dpid[dpid]!r}")
        if name in self._by_name:
            raise value.error(f"switch {self._by_name[name]} already has the name {name!r}")
        self.by_dpid[dpid] = name
        self._by_name[name] = dpid

    def find(self, value: Value) -> int:
        text = value.text()
        if text in self._by_name and not _PREFIXED.fullmatch(text):
            named = self._by_name[text]
            if _DECIMAL.fullmatch(text) and int(text) != named and int(text) in self.by_dpid:
                raise value.error(
                    f"{text!r} is one switch's name and another's datapath id; "
                    f"write {named:#x} for the first or {int(text):#x} for the second"
                )
            return named
        dpid = _dpid(text, value)
        if dpid is None:
            raise value.error(
                f"{text!r} is neither a datapath id nor a name under 'switches'"
                + suggestion(text, self._by_name)
            )
        return dpid

    def find_or_keep(self, text: str, place: Value) -> int | str:
        """A datapath id, or else a name, which a switch may yet bring along itself."""
        if text in self._by_name and not _PREFIXED.fullmatch(text):
            return self._by_name[text]
        dpid = _dpid(text, place)
        return text if dpid is None else dpid


def _dpid(text: str, place: Value) -> int | None:
    if _SIXTEEN_DIGITS.fullmatch(text) and text.isdigit() and text[0] != "0":
        raise place.error(
            f"{text} could be decimal or hexadecimal; write {int(text):#x} or 0x{text}"
        )
    if any(form.fullmatch(text) for form in (_PREFIXED, _OCTETS, _SIXTEEN_DIGITS)):
        dpid = int(text.replace(":", ""), 16)
    elif _DECIMAL.fullmatch(text):
        dpid = int(text)
    else:
        return None
    if dpid >= 1 << 64:
        raise place.error(f"the datapath id {text} is longer than 64 bits")
    return dpid
