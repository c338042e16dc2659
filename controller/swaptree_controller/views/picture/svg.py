"""Write the picture. Classes alone say what a link is, so that a page can restyle it live."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from .curves import Curve, bend_links
from .labels import HEIGHT, place_labels, text_width
from .layout import Style, place_switches

MAX_SWITCHES = 20_000
MAX_LINKS = 100_000
LONGEST_NAME = 24
WIDEST_NAME_INSIDE = 24.0
MARGIN = 30.0
LEGEND_HEIGHT = 28
LEGEND = {
    "tree": "tree link",
    "spare": "spare",
    "path": "shortest path",
    "swap": "active swap",
    "failed": "failed",
    "tree bridge": "no backup",
    "tree passed": "tried",
    "tree flawed": "tried, and failed",
}
MARKS = {
    "failed": '<circle r="8" fill="#c4231c" stroke="#fff" stroke-width="1.5"/>'
    '<path d="M-3.3-3.3 3.3 3.3M-3.3 3.3 3.3-3.3" stroke="#fff" stroke-width="2"/>',
    "swap": '<path d="M0-9 9 0 0 9-9 0Z" fill="#08805a" stroke="#fff" stroke-width="1.5"/>',
    "best": '<path d="M0-8 8 0 0 8-8 0Z" fill="#fff" stroke="#08805a" stroke-width="2.5"/>',
    "passed": '<circle r="8" fill="#08805a" stroke="#fff" stroke-width="1.5"/>'
    '<path d="M-3.8 0-1 3 4-3" fill="none" stroke="#fff" stroke-width="2"/>',
    "bridge": '<path d="M0-8 7.5 5.5H-7.5Z" fill="#ffc94d" stroke="#6b4500" '
    'stroke-linejoin="round"/><path d="M0-3.5V1M0 2.3V4" stroke="#3d2700" stroke-width="1.6"/>',
}
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class Switch(NamedTuple):
    id: str
    name: str
    position: tuple[float, float] | None = None
    root: bool = False


class Link(NamedTuple):
    id: str
    a: str
    b: str
    kind: str = "spare"  # a key of LEGEND
    tooltip: str = ""


def arrange(switches: Sequence[Switch], links: Sequence[Link]) -> tuple[np.ndarray, Style]:
    if len(switches) > MAX_SWITCHES or len(links) > MAX_LINKS:
        raise ValueError(
            f"{len(switches):,} switches and {len(links):,} links are too many to draw; "
            f"the limits are {MAX_SWITCHES:,} and {MAX_LINKS:,}"
        )
    given = {index: switch.position for index, switch in enumerate(switches) if switch.position}
    return place_switches(len(switches), numbered_ends(switches, links), given)


def numbered_ends(switches: Sequence[Switch], links: Sequence[Link]) -> list[tuple[int, int]]:
    number = {switch.id: index for index, switch in enumerate(switches)}
    return [(number[link.a], number[link.b]) for link in links]


def draw(
    title: str,
    switches: Sequence[Switch],
    links: Sequence[Link],
    legend: Sequence[str],
    points: np.ndarray | None = None,
) -> str:
    """A whole SVG document, with a legend of the given kinds of link."""
    if points is None:
        points, _ = arrange(switches, links)
    names = [_shortened(switch.name) for switch in switches]
    widths = np.array([text_width(name) for name in names])
    inside = bool((widths <= WIDEST_NAME_INSIDE).all())

    curves = bend_links(points, numbered_ends(switches, links), clearance=22 if inside else 14)
    labels = points if inside else place_labels(points, names, curves)
    box = complex(widths.max(initial=14) + 8, 22) if inside else complex(14, 14)

    reach = (widths + 1j * HEIGHT) / 2
    drawn = np.concatenate([points, labels - reach, labels + reach, [c.middle for c in curves]])
    corner, size = _bounds(drawn)
    key, key_width = _legend(legend, any(switch.root for switch in switches))
    zoom = max(1.0, size.real / 1100)  # the legend stays legible when a large page is shrunk
    width = max(size.real, key_width + 2 * MARGIN)
    height = size.imag + (LEGEND_HEIGHT + 8) * zoom
    shift = (width - size.real) / 2 - corner
    layers = sorted(range(len(links)), key=lambda index: links[index].kind != "spare")
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="picture" role="img" '
            f'width="{width:.0f}" height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}">',
            f"<title>{_text(title)}</title>",
            f"<style>{files(__package__).joinpath('picture.css').read_text('utf-8')}</style>",
            f"<defs>{''.join(_marker(name, shape) for name, shape in MARKS.items())}</defs>",
            '<rect class="paper" width="100%" height="100%"/>',
            f'<g class="network" transform="translate({_xy(shift)})"><g class="links">',
            *(_link(links[index], curves[index]) for index in layers),
            '</g><g class="switches">',
            *(_switch(*row, box) for row in zip(switches, names, points, labels)),
            "</g></g>",
            f'<svg class="legend" x="{(width - key_width * zoom) / 2:.0f}" y="{size.imag:.0f}" '
            f'width="{key_width * zoom:.0f}" height="{LEGEND_HEIGHT * zoom:.0f}" '
            f'viewBox="0 0 {key_width:.0f} {LEGEND_HEIGHT}">{key}</svg>',
            "</svg>\n",
        ]
    )


def _bounds(points: np.ndarray) -> tuple[complex, complex]:
    if not len(points):
        return 0j, 0j
    corner = complex(points.real.min() - MARGIN, points.imag.min() - MARGIN)
    return corner, complex(points.real.max() + MARGIN, points.imag.max() + MARGIN) - corner


def _legend(kinds: Sequence[str], with_root: bool) -> tuple[str, float]:
    """Each entry gives its own view box, so that a narrow page can wrap them."""
    parts = []
    left = 0.0
    middle = LEGEND_HEIGHT / 2
    for kind in [*kinds, *["root"] * with_root]:
        if kind == "root":
            sample, indent = _box(complex(left + 13, middle), complex(14, 14)), 28
        else:
            sample, indent = _strokes(f"M{left + 6:.0f} {middle}h20h20"), 55
        name = LEGEND.get(kind, kind)
        width = indent + text_width(name) + 13
        parts.append(
            f'<g data-box="{left:.0f} 0 {width:.0f} {LEGEND_HEIGHT}"><g class="{kind}">{sample}</g>'
            f'<text x="{left + indent:.0f}" y="{middle + 4}">{name}</text></g>'
        )
        left += width
    return "".join(parts), left


def _marker(name: str, shape: str) -> str:
    return (
        f'<marker id="mark-{name}" markerUnits="userSpaceOnUse" viewBox="-11 -11 22 22" '
        f'markerWidth="22" markerHeight="22">{shape}</marker>'
    )


def _link(link: Link, curve: Curve) -> str:
    path = "M{} Q{} {} Q{} {}".format(*map(_xy, curve))
    return (
        f'<g class="link {link.kind}" data-id="{_text(link.id)}">'
        f"<title>{_text(link.tooltip)}</title>{_strokes(path)}</g>"
    )


def _strokes(path: str) -> str:
    return f'<path class="casing" d="{path}"/><path class="line" d="{path}"/>'


def _switch(switch: Switch, name: str, point: complex, label: complex, box: complex) -> str:
    classes = "switch" + " root" * switch.root + " named-inside" * bool(label == point)
    return (
        f'<g class="{classes}" data-id="{_text(switch.id)}"><title>{_text(switch.name)}</title>'
        f'{_box(point, box)}<text x="{label.real:.1f}" y="{label.imag + 4.2:.1f}">'
        f"{_text(name)}</text></g>"
    )


def _box(centre: complex, size: complex) -> str:
    corner = centre - size / 2
    return (
        f'<rect x="{corner.real:.1f}" y="{corner.imag:.1f}" width="{size.real:.1f}" '
        f'height="{size.imag:.0f}" rx="7"/>'
    )


def _shortened(name: str) -> str:
    half = LONGEST_NAME // 2  # names often differ only at their ends
    return name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _text(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))
