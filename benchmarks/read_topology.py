"""Time each file reader at two sizes, beside any reader that networkx or PyYAML has for the format.

    python benchmarks/read_topology.py [--links 500000] [--format csv ring.dot ...]

Growth is the time for all the links over the time for a tenth of them, so 10 is linear. The peer
reads only the smaller file, because some take minutes over the larger. Times are CPU seconds.
Other tools' formats are the tests' sample rings, a tenth as large. Growth above 15 exits 1.
"""

from __future__ import annotations

import argparse
import json
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Callable

import networkx
import yaml

from swaptree_topologies import load

sys.path.append(str(Path(__file__).parents[1]))
from tests.topologies.other_tools import SAMPLES, ring

MOST_GROWTH = 15

Links = list[tuple[int, int, float]]


def random_links(count: int) -> Links:
    rng = random.Random(0)
    switches = range(count // 5)
    return [(*rng.sample(switches, 2), round(rng.uniform(1, 99), 2)) for _ in range(count)]


def as_csv(links: Links) -> Iterator[str]:
    yield from (f"s{a},s{b},{weight}" for a, b, weight in links)


def as_yaml(links: Links) -> Iterator[str]:
    yield "links:"
    yield from (f"  - [s{a}, s{b}, {weight}]" for a, b, weight in links)


def as_json(links: Links) -> Iterator[str]:
    nodes = [{"id": switch} for switch in range(len(links) // 5)]
    edges = [{"source": a, "target": b, "weight": weight} for a, b, weight in links]
    yield json.dumps({"multigraph": True, "nodes": nodes, "edges": edges}, indent=1)


def as_gml(links: Links) -> Iterator[str]:
    yield "graph [ multigraph 1"
    yield from (f'node [ id {switch} label "s{switch}" ]' for switch in range(len(links) // 5))
    yield from (f"edge [ source {a} target {b} weight {weight} ]" for a, b, weight in links)
    yield "]"


def as_graphml(links: Links) -> Iterator[str]:
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="w" for="edge" attr.name="weight" attr.type="double"/><graph>'
    yield from (f'<node id="s{switch}"/>' for switch in range(len(links) // 5))
    for a, b, weight in links:
        yield f'<edge source="s{a}" target="s{b}"><data key="w">{weight}</data></edge>'
    yield "</graph></graphml>"


FORMATS: dict[str, tuple[Callable[[Links], Iterator[str]], Callable[[Path], object]]] = {
    "csv": (as_csv, lambda path: networkx.read_weighted_edgelist(path, delimiter=",")),
    "yaml": (as_yaml, lambda path: yaml.load(path.read_text(), yaml.CSafeLoader)),
    "json": (as_json, lambda path: networkx.node_link_graph(json.loads(path.read_text()))),
    "gml": (as_gml, networkx.read_gml),
    "graphml": (as_graphml, networkx.read_graphml),
}


def seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def write(name: str, links: int, folder: str) -> Path:
    if name in FORMATS:
        path = Path(folder, f"network.{name}")
        content = "\n".join(FORMATS[name][0](random_links(links)))
    else:
        path = Path(folder, name)
        # A matrix's file grows with the square of its switches.
        content = SAMPLES[name].write(ring(int((10 * links) ** 0.5) if "matrix" in name else links))
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--links", type=int, default=500_000)
    names = [*FORMATS, *SAMPLES]
    parser.add_argument("--format", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()

    print(f"{'format':20}{'links':>9}{'a tenth':>9}{'all':>8}{'growth':>8}{'ours/peer':>11}")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.format:
            links = arguments.links if name in FORMATS else arguments.links // 10
            path = write(name, links // 10, folder)
            small = min(seconds(load, path), seconds(load, path))
            peer = f"{small / seconds(FORMATS[name][1], path):11.2f}" if name in FORMATS else ""
            large = seconds(load, write(name, links, folder))
            print(f"{name:20}{links:9,}{small:9.2f}{large:8.2f}{large / small:8.1f}{peer}")
            worst = max(worst, large / small)
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
