"""The dashboard's child process: switches and links in as JSON, their picture out."""

from __future__ import annotations

import json
import os
import sys


def main() -> None:
    os.nice(5)
    from swaptree_controller.views.picture.svg import LEGEND, Link, Switch, draw  # after `nice`

    network = json.load(sys.stdin)
    switches = [Switch(str(dpid), name, root=root) for dpid, name, root in network["switches"]]
    links = [Link(link_id, str(a), str(b)) for link_id, a, b in network["links"]]
    sys.stdout.buffer.write(draw("The network", switches, links, list(LEGEND)).encode())


if __name__ == "__main__":
    main()
