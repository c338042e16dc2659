"""Files that would cost a careless reader far more than their size. Run it to read them all.

Each takes a sound reader a small part of the caps, and an unsound one many times them.
"""

import gc
import io
import json
import re
import resource
import signal
import sys
import zipfile
from pathlib import Path

from swaptree_topologies import TopologyError, load
from tests.topologies import other_tools, samples

CPU_SECONDS, MEGABYTES = 5, 300
LONG = "x" * 90_000
MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
EXPANDS = "expand to more than the limit"


def many(form, count):
    return "".join(form.replace("#", str(number)) for number in range(count))


def workbook(rows, shared="", sheets=1):
    with zipfile.ZipFile(io.BytesIO(other_tools.workbook([["a", "b"]]))) as plain:
        parts = {name: plain.read(name).decode() for name in plain.namelist()}
    parts["xl/worksheets/sheet1.xml"] = (
        f"<worksheet {MAIN}><sheetData>{rows}</sheetData></worksheet>"
    )
    parts["xl/sharedStrings.xml"] = f"<sst {MAIN}><si><t>{shared}</t></si></sst>"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", entry)
    parts["xl/workbook.xml"] = re.sub(
        "<sheet .*?>", lambda s: s[0] * sheets, parts["xl/workbook.xml"]
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


# How to write each, and a part of its refusal, or "read".
FILES = {
    "shared-string.xlsx": (
        lambda: workbook(("<row>" + '<c t="s"><v>0</v></c>' * 2 + "</row>") * 20_000, f" {LONG} "),
        EXPANDS,
    ),
    "shared-title.xlsx": (
        lambda: workbook(
            ("<row>" + '<c t="s"><v>0</v></c>' * 20 + "</row>") * 50, " 😀" + "_n" * 45_000
        ),
        "values, but a link is",
    ),
    "packed.xlsx": (lambda: workbook("<row/>" * 3_000_000), "unpacked, the file is larger"),
    "far-row.xlsx": (lambda: workbook('<row r="999999999"><c><v>1</v></c></row>'), "limit"),
    "shared-sheet.xlsx": (
        lambda: workbook(many("<row><c><v>#</v></c></row>", 3000), sheets=3000),
        "no readable",
    ),
    "namespace.xlsx": (
        lambda: workbook(f'<row xmlns="{LONG}">{many("<c#/>", 9000)}</row>'),
        "too long",
    ),
    "comment.xlsx": (lambda: workbook(f"<!--{LONG * 20}-->"), "too long"),
    "digits.dot": (lambda: "graph { a -- " + "1" * 90_000 + "x }", "a name is over the limit"),
    "entity.dot": (lambda: "graph { a -- b [label=<&#" + "1" * 90_000 + ";>] }", "read"),
    "product.dot": (lambda: "graph { {N} -- {N} }".replace("N", many("n# ", 1400)), EXPANDS),
    "subgraph.dot": (
        lambda: f"graph {{ subgraph s {{{many('n# ', 5000)}}} {'subgraph s {} ' * 5000}}}",
        EXPANDS,
    ),
    "default.dot": (lambda: f'graph {{ node [label=" {LONG}\\n"] {many("n# ", 9000)}}}', EXPANDS),
    "own-name.dot": (lambda: f'graph {{ {LONG} [label="' + "\\N" * 9000 + '"] }', EXPANDS),
    "default.graphml": (
        lambda: (
            f'<graphml><key id="label"><default>{LONG}\nx</default></key><graph>'
            + many('<node id="#"/>', 9000)
        ),
        EXPANDS,
    ),
    "default.gexf": (
        lambda: (
            '<gexf><graph><attributes class="node"><attribute id="label">'
            + f"<default>{LONG}\nx</default></attribute></attributes><nodes>"
            + many('<node id="#"/>', 9000)
            + "</nodes></graph></gexf>"
        ),
        EXPANDS,
    ),
    "encoding.graphml": (
        lambda: b'<?xml encoding="punycode"?>-' + b"a" * 900_000 + b"\xff",
        "unknown encoding",
    ),
    "wide-header.csv": (lambda: "from,to" + many(",c#", 12_000) + many("\nhub,n#", 9000), "read"),
    "long-key.csv": (lambda: f"from,to,{LONG}))\na,b,1", "read"),
    "risks.csv": (lambda: "a,b,a_port,b_port,risks" + many("\nx,y,1,1,r#", 25_000), "read"),
    "heading.brite": (lambda: "nodes" + ":" * 90_000 + "x", "expected a section"),
    "long-node.txt": (
        lambda: "h1-eth0<->s1-eth1 (OK OK)\nh1" + "x" * 50_000 + "!" + " a:a" * 12_000,
        "a name is over the limit",
    ),
    "defaults.clab.yml": (
        lambda: (
            f"topology:\n defaults: {{{many('k#: v, ', 12_000)}}}\n"
            f" nodes: {{{many('n#: , ', 12_000)}}}"
        ),
        "read",
    ),
    "image.clab.yml": (
        lambda: (
            f"topology:\n defaults: {{kind: linux, image: {LONG}}}\n"
            f" nodes: {{{many('n#: , ', 5000)}}}"
        ),
        "read",
    ),
    "segment.yml": (
        lambda: (
            f"provider: clab\nnodes: [{many('n#, ', 5000)}]\n"
            f"links: [{{{many('n#: , k#: v, ', 5000)}}}]"
        ),
        EXPANDS,
    ),
    "trunks.yaml": (
        lambda: f"links: [[a, b]]\nhosts: {{{many('h#: {switch: a, vlans: 1-4094}, ', 5000)}}}",
        "read",
    ),
}
SAMPLES = {**samples.SAMPLES, **{name: other_tools.triangle(name) for name in other_tools.SAMPLES}}
TEXTS = [name for name, content in SAMPLES.items() if isinstance(content, str)]


def stretched(text):
    """The text with a long run in its first and last numbers, words and gaps, and a stray end."""
    for pattern in "[0-9]", "[a-z]", r"[ ,\t]", r"[:(\[.-]":
        places = list(re.finditer(pattern, text))
        for place in places[:1] + places[-1:]:
            yield text[: place.end()] + place[0] * 60_000 + "x)!" + text[place.end() :]


class TooSlow(BaseException):
    pass


def outcome(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        load(path)
    except TopologyError as error:
        return "over the cap on memory" if "MemoryError" in str(error) else f"refused: {error}"
    except (Exception, TooSlow) as error:
        return f"failed with {type(error).__name__}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        gc.collect(0)  # so that the next file does not pay for this one
    return "read"


def stop(*_):
    raise TooSlow


def main(folder):
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + MEGABYTES * 10**6,) * 2)
    signal.signal(signal.SIGPROF, stop)
    outcomes = {name: outcome(folder / name, write()) for name, (write, _) in FILES.items()}
    for name in TEXTS:
        outcomes[name] = [outcome(folder / name, text) for text in stretched(SAMPLES[name])]
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
