"""Compiled and interpreted kernels are one implementation, and small inputs need no compiler."""

import os
import random
import subprocess
import sys

import numpy as np
import pytest

from swaptree import CRITERIA, best_swaps, kernel, node_swaps, spanning_tree
from swaptree.fast import stretch
from swaptree.wholes import WIDTHS, Wholes
from tests.solver.cases import deep_case, edges_of, random_case, risky_case


def test_compiled_and_interpreted_results_are_identical(monkeypatch):
    def results():
        for seed, weights in enumerate(["equal", "small", "real", "past 2⁵³"] * 3):
            graph, tree, root = risky_case(
                seed, 30, weights, (random_case, deep_case)[seed % 3 > 0]
            )
            for criterion in CRITERIA:
                yield edges_of(spanning_tree(graph, criterion, root))
                yield dict(best_swaps(graph, tree, criterion, root))
            yield dict(node_swaps(graph, tree, "weight", root))

    def interpret(self, *arguments, steps=0):
        return self._function(*map(kernel._as_view, arguments))

    monkeypatch.setattr(stretch, "CUTS_WORTH_BOXES", 0)
    monkeypatch.setattr(stretch, "SMALL_CUT", 8)
    monkeypatch.setattr(kernel, "COMPILE_SECONDS", -1)
    compiled = list(results())
    monkeypatch.setattr(kernel.Kernel, "__call__", interpret)
    assert list(results()) == compiled


def arithmetic(left, right, results):
    for place in range(len(left) - 1):
        a, b = left[place], right[place]
        results[4 * place] = max(a + b, 0) - 3 * a
        results[4 * place + 1] = min(a - b, 5) >> 1
        results[4 * place + 2] = 1 if a * b > left[place + 1] * right[place + 1] else -1
        results[4 * place + 3] = (a <= b) + 2 * (a == b)


@pytest.mark.parametrize("bits", WIDTHS)
def test_wide_integers_calculate_as_python_s_do(bits):
    rng = random.Random(bits)
    edges = [(1 << size) + step for size in range(64, bits - 4, 64) for step in (-1, 0)]
    pool = [0, 1, *edges, *(rng.getrandbits(bits - 4) for _ in range(6))]
    left, right = (rng.choices(pool, k=kernel.LARGE_ARRAY) for _ in range(2))
    expected = [0] * (4 * len(left))
    arithmetic(left, right, expected)
    a, b = Wholes.of(left, bits), Wholes.of(right, bits)
    kernel.Kernel(arithmetic)(a, b, results := a.zeros(len(expected)))
    assert results.tolist() == expected
    assert (a + b).tolist() == [x + y for x, y in zip(left, right)]
    assert (a - b).tolist() == [x - y for x, y in zip(left, right)]
    assert a[a.ranking()].tolist() == sorted(left)


def test_a_small_network_never_imports_numba():
    script = """
import sys, networkx, swaptree
graph = networkx.grid_2d_graph(5, 5)
for criterion in swaptree.CRITERIA:
    swaptree.best_swaps(graph, swaptree.spanning_tree(graph, criterion), criterion)
sys.exit("numba" in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_kernel_compiles_with_nowhere_to_cache_it(tmp_path):
    # A file in each cache folder's way stops even root from writing there.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    (tmp_path / "read_only.py").write_text("""
import numpy
from swaptree.kernel import LARGE_ARRAY, Kernel

@Kernel
def last(values):
    return values[len(values) - 1]

assert last(numpy.arange(LARGE_ARRAY)) == LARGE_ARRAY - 1
(compiled,) = last._compiled.values()
assert compiled.signatures and compiled.stats.cache_path is None
""")
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    subprocess.run([sys.executable, tmp_path / "read_only.py"], env=os.environ | places, check=True)


def test_only_calls_in_quick_succession_earn_a_compiler(monkeypatch):
    compiled = []
    monkeypatch.setattr(kernel, "_compile", lambda plain, _: compiled.append(plain) or plain)
    clock = iter(np.arange(1000) * 0.4)  # each call takes 0.4 s
    monkeypatch.setattr(kernel.time, "process_time", lambda: next(clock))
    for idle_seconds, compiles in ((-1, 0), (1000, 1)):
        monkeypatch.setattr(kernel, "IDLE_SECONDS", idle_seconds)
        double = kernel.Kernel(lambda number: 2 * number)
        assert [double(number) for number in range(5)] == [0, 2, 4, 6, 8]
        assert len(compiled) == compiles
