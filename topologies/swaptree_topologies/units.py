"""Times, rates and shares as people write them: 5ms, 10Mbit, 1%.

Each parser raises a ValueError whose text can follow the quoted input, as in f"{text!r} {error}".
`bare` is the unit of a number that has none. With `bare=None`, such a number is refused, but for 0.
"""

from __future__ import annotations

import re
from decimal import Decimal

from .documents.errors import quote
from .documents.numbers import is_number, parse_number
from .documents.values import Value

_QUANTITY = re.compile(r"([^A-Za-zµμ%]*[0-9.](?:[eE][+-]?[0-9]+)?)\s*([A-Za-zµμ%][A-Za-z/]*)?")
_SECONDS = {
    **dict.fromkeys(("ns", "nsec"), "1e-9"),
    **dict.fromkeys(("us", "μs", "usec", "usecs"), "1e-6"),
    **dict.fromkeys(("ms", "msec", "msecs"), "1e-3"),
    **dict.fromkeys(("s", "sec", "secs"), "1"),
    "min": "60",
}
# As a link's attribute, `5m` is a length.
_LONG_SECONDS = {**_SECONDS, "m": "60", "h": "3600"}
_BITS_A_SECOND = {
    prefix + bits: f"1e{3 * power}"
    for power, prefix in enumerate(("", "k", "m", "g", "t"))
    for bits in ("", "b", "bit", "bits", "bit/s", "bits/s", "b/s", "bps")
    if prefix or bits
}
_SHARES = {"%": "0.01", "percent": "0.01"}
_BYTES = re.compile(r"[0-9 ][kKMGT]?B(ps|/s)?$")
_LONGEST = 100


def parse_time(text: str, bare: str | None = "ms") -> float:
    """Seconds, from `5ms`, `250us` or `1.5 s`."""
    return _parse(text, _SECONDS, bare, "a time such as 5ms")


def parse_duration(text: str) -> float:
    """Seconds, from `50ms`, `2`, `20m` or `1h`."""
    return _parse(text, _LONG_SECONDS, "s", "a time such as 50ms, 2s or 20m")


def in_seconds(value: Value) -> Value:
    """A file's time as a plain number, whose range can then be checked."""
    if not isinstance(value.content, str) or value.is_empty or is_number(value.content):
        return value
    try:
        seconds = parse_duration(value.content)
    except ValueError as error:
        raise value.error(f"{value.key!r}: {quote(value.content)} {error}") from None
    return Value(f"{seconds:.15g}", value.source, value.line, value.key)


def parse_rate(text: str, bare: str | None = "Mbit", *, may_be_zero: bool = False) -> float:
    """Bits a second, from `10Mbit`, `1 Gbps` or `100k`."""
    if _BYTES.search(text.strip()):
        raise ValueError("may mean bytes; give a rate in bits, such as 10Mbit")
    rate = _parse(text, _BITS_A_SECOND, bare, "a rate such as 10Mbit")
    if not rate and not may_be_zero:
        raise ValueError("is not above zero")
    return rate


def parse_share(text: str, bare: str | None = "%") -> float:
    """A fraction from 0 to 1, from `1%`."""
    share = _parse(text, _SHARES, bare, "a share such as 1%")
    if share > 1:
        raise ValueError("is more than 100%")
    return share


def _parse(text: str, scales: dict[str, str], bare: str | None, expected: str) -> float:
    found = _QUANTITY.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    if found is None or (found[2] and found[2].casefold() not in scales):
        raise ValueError(f"is not {expected}")
    number, unit = parse_number(found[1]), found[2] or bare
    if number < 0:
        raise ValueError("is negative")
    if number > 1e18:
        raise ValueError("is too large")
    if not number:
        return 0.0
    if unit is None:
        raise ValueError(f"has no unit; write {expected}")
    # Decimals, so that 9ms is 0.009 and not 0.009000000000000001.
    return float(Decimal(repr(number)) * Decimal(scales[unit.casefold()]))
