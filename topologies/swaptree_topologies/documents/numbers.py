"""Read numbers with either decimal mark, and refuse those that could mean two things."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[.,_'’ \xa0\u202f])[0-9]{3}((?P=group)[0-9]{3})*"
    r"((?!(?P=group))(?P<mark>[.,])[0-9]+)?"
)
_OTHER_MARK = {".": ",", ",": "."}


def is_number(text: str) -> bool:
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def decimal_marks(texts: Iterable[str]) -> str:
    """The decimal marks that some of `texts` use beyond doubt: "", ".", "," or ",."."""
    marks = set()
    for text in texts:
        if _TWO_READINGS.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped["mark"] or _OTHER_MARK.get(grouped["group"], ""))
        elif plain := _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in plain[1])
    return "".join(sorted(marks))


def parse_number(text: str, marks: str = ".") -> float:
    """The finite number in `text`, or a ValueError whose text can follow the quoted `text`.

    1,234 and 1.234 are read only if `marks`, the file's decimal marks, is just that one.
    """
    text = text.strip().replace("−", "-")
    if _TWO_READINGS.fullmatch(text):
        mark = text[-4]
        if marks != mark:
            whole, fraction = text.split(mark)
            raise ValueError(f"is ambiguous; write {whole}{fraction} or {whole}{mark}{fraction}0")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    elif not _PLAIN.fullmatch(text):
        infinite = text.lower().lstrip("+-.") in ("inf", "infinity", "nan")
        raise ValueError("is not a finite number" if infinite else "is not a number")
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return number + 0.0  # -0 becomes 0
