"""The docs' `sh` and `python` blocks run, their `console` commands parse, and their links work."""

import argparse
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from swaptree_controller.config import read_config
from swaptree_topologies import load

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def blocks(*languages):
    return [
        pytest.param(language, code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (language, code) in enumerate(BLOCK.findall(page.read_text()), 1)
        if language in languages
    ]


@pytest.mark.parametrize(("language", "code"), blocks(*RUNNERS))
def test_an_example_runs(language, code):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        [*RUNNERS[language], code],
        cwd=ROOT,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_commands_that_need_a_network_use_real_flags():
    text = "\n".join(block.values[1] for block in blocks("console"))
    text = text.replace('sudo "$(command -v swaptree)"', "swaptree")
    commands = re.findall(r"^(?:\$ )?(?:\.venv/bin/)?swaptree (\w[^#>&\n]*)", text, re.MULTILINE)
    assert len(commands) > 10
    for name, *words in map(shlex.split, commands):
        parser = argparse.ArgumentParser(prog=f"swaptree {name}", allow_abbrev=False)
        importlib.import_module(f"swaptree_cli.{name}").add_arguments(parser)
        parser.parse_args(words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text())
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


@pytest.mark.parametrize(("language", "code"), blocks("yaml"))
def test_a_config_or_topology_is_valid(language, code, tmp_path):
    path = tmp_path / "example.yaml"
    path.write_text(re.sub(r"(?m)^tls:.*", "", code))  # its files do not exist
    (load if code.startswith("name:") else read_config)(str(path))
