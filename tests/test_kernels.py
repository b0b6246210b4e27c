"""Interpreted kernels give what compiled ones do, and give way to them when that repays."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import secgym
from secgym import coins, kernels
from secgym.interpreter import NeedsCompiling, as_python, interpret
from secgym.scoring.schedule import shuffle
from secgym.spaces.cell_mutations import random_step
from tests.support import ROOT

FLIPPING = """
class Flipping:
    def arrive(self, item, game):
        if game.coins.flip(0.3) and game.feasible([*game.held, item]):
            game.accept(item)
"""
SHUFFLING = """
import sys, numpy as np
from secgym import compiler, kernels
from secgym.scoring.schedule import shuffle
while not compiler._started:
    shuffle(np.arange(500), 1)
(child,) = compiler._started.values()
"""


def python(code, folder, **variables):
    env = os.environ | {"PYTHONPATH": str(ROOT), "SECGYM_KERNELS": "auto"} | variables
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def uncached(tmp_path, monkeypatch):
    """The kernel `shuffle`, as a new process with an empty cache has it."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("SECGYM_KERNELS", raising=False)
    return kernels.lean_kernel(shuffle.function)


def test_the_kernels_of_a_search_give_the_same_bits(both_ways):
    secgym.search("vector-packing", "density-disposal", settings={"n": 4}, evaluations=3000, workers=1)
    assert "mutate_all" in both_ways


def test_coins_give_the_same_bits(both_ways):
    for key in (0, 1, -1, 2**53, 2**63 - 2):
        coins.mix(key, key)
    for trials in range(60):
        random_step(1e-7 * (1 + trials), coins.new_state())
        coins.binomial(coins.new_state(scripted=True), trials, 0.37)
    assert both_ways == {"mix", "random_step", "binomial"}


def test_a_seed_gives_the_same_run_in_either_mode(tmp_path):
    (tmp_path / "flipping.py").write_text(FLIPPING)
    runs = []
    for mode in ("interpreted", "compiled"):
        code = (
            "import secgym, sys; secgym.search('vector-packing', 'flipping.py:Flipping', settings={'n': 4}, "
            f"evaluations=400, workers=1, out='{mode}'); print('numba' in sys.modules)"
        )
        assert python(code, tmp_path, SECGYM_KERNELS=mode) == f"{mode == 'compiled'}\n"
        runs.append(json.loads((tmp_path / mode / "run.json").read_text())["islands"])
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("array", "divisor", "seconds"), [(np.zeros(2), 0.0, 9), (np.zeros(2), 1.0, -1), (np.zeros(2, np.float32), 1.0, 9)]
)
def test_a_call_that_python_cannot_finish_is_undone(array, divisor, seconds):
    def divide(array, divisor):
        array[0] += 1
        for place in range(2):
            array[place] = 1.0 / divisor

    with pytest.raises(NeedsCompiling):
        interpret(as_python(divide, {}), (array, divisor), seconds)
    assert not array.any()


def test_a_long_call_is_finished_in_machine_code(uncached, monkeypatch):
    monkeypatch.setattr(kernels, "_LONGEST_CALL", 0.001)
    order, expected = np.arange(100_000), np.arange(100_000)
    uncached(order, 5)
    shuffle._compiled(expected, 5)
    assert uncached._is_cached() and (order == expected).all()


def test_many_brief_runs_add_up_to_compiling(uncached):
    uncached(np.arange(5), 1)
    assert not uncached._is_cached()
    uncached._folder.mkdir()
    (uncached._folder / "interpreted").write_bytes(b"." * 1000)
    assert kernels.lean_kernel(shuffle.function)._is_due


def test_a_busy_kernel_is_compiled_by_another_process(tmp_path):
    code = SHUFFLING + "child.wait(); print('numba' in sys.modules, shuffle._is_cached())"
    assert python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == "False True\n"


def test_the_compiling_process_leaves_when_its_pipe_closes(tmp_path):
    code = SHUFFLING + "child.stdin.close(); print(child.wait(), shuffle._is_cached())"
    assert python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == "0 False\n"


def test_plain_numba_can_call_a_kernel():
    import numba

    mix = coins.mix
    assert numba.njit(lambda key: mix(key, 2))(7) == mix.python(7, 2)


def test_an_unknown_mode_is_refused(uncached, monkeypatch):
    monkeypatch.setenv("SECGYM_KERNELS", "fast")
    with pytest.raises(secgym.BadInput, match="SECGYM_KERNELS should be one of auto, compiled, interpreted"):
        uncached(np.arange(5), 1)
