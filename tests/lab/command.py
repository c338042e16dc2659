"""Running `swaptree lab` as a user does."""

import json

from swaptree_cli.main import main
from swaptree_lab.ovs import why_unavailable
from tests.needs import need

# A ring with a chord and a tail: swaps, a double failure that it survives, and a bridge.
KITE = """
links:
  - [a, b, 1]
  - [b, c, 1]
  - [c, d, 1]
  - [d, a, 4]
  - [a, c, 3]
  - [d, tail, 1]
"""
# But for the duct, a – c would be the swap link of a – b.
DUCT = """
links:
  - {a: a, b: b, risks: [duct]}
  - [b, c]
  - [c, d]
  - {a: a, b: c, weight: 3, risks: [duct]}
  - [a, d, 9]
"""


def need_ovs():
    reason = why_unavailable()
    need(reason is None, f"Open vSwitch: {reason}")


def write(folder, name, text):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def lab(capsys, *words):
    """The exit status, standard output and standard error."""
    try:
        status = main(["lab", *map(str, words)])
    except SystemExit as refusal:
        status = refusal.code
    return status, *capsys.readouterr()


def lab_json(capsys, *words):
    status, out, err = lab(capsys, *words, "--json")
    assert status in (0, 1), err
    result = json.loads(out)
    assert result["passed"] == (status == 0)
    return result


def problems(result):
    run = result["runs"][0]
    return run["problems"] + [p for trial in run["trials"] for p in trial["problems"]]
