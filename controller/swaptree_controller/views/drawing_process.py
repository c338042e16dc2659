"""The dashboard's child process for its picture.

In come the switches and links, and the layout that people have seen, as JSON. Out go the new
layout, as one line of JSON, and the picture.
"""

from __future__ import annotations

import json
import os
import sys


def main() -> None:
    os.nice(5)
    from swaptree_controller.views.picture import layout, svg  # after `nice`

    network, seen = json.load(sys.stdin)
    switches = [svg.Switch(*row) for row in network["switches"]]
    links = [svg.Link(*row) for row in network["links"]]
    points, style = svg.arrange(switches, links)
    record = {"style": style, "links": len(links)}
    # A network that has grown by half, or shows its tiers at last, deserves a fresh layout.
    if seen and style <= seen["style"] and len(links) <= 1.5 * seen["links"] + 3:
        places = seen["places"]
        kept = {n: complex(*places[row.id]) for n, row in enumerate(switches) if row.id in places}
        if 2 * len(kept) >= len(switches) > 0:
            points = layout.keep_places(points, svg.numbered_ends(switches, links), kept)
            record = seen
    linked = {end for link in links for end in (link.a, link.b)}  # the rest have no true place yet
    places = {row.id: (at.real, at.imag) for row, at in zip(switches, points) if row.id in linked}
    legend = [
        "tree",
        *["path"] * (network.get("paths") == "shortest"),
        "spare",
        "swap",
        "failed",
        "tree bridge",
    ]
    picture = svg.draw("The network", switches, links, legend, points)
    sys.stdout.buffer.write(f"\n{json.dumps({**record, 'places': places})}\n{picture}".encode())


if __name__ == "__main__":
    main()
