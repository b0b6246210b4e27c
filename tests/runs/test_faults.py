"""Real processes, really killed."""

import errno
import importlib.util
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import secgym
from secgym.runs.folder import RunState, read_state, write_state
from tests.support import cli, cli_json, secretary

pytestmark = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds child processes through /proc")
SEARCH = ["search", "vector-packing", "--algorithm", "density-disposal", "--set", "dimensions=2", "--workers", "2"]
USER = """
import os, sys, time
from helper import LIMIT

class Mine:
    def arrive(self, item, game):
        if game.round == 3 and item.value > LIMIT and os.path.exists("armed"):
            {trouble}
        if game.fits(item):
            game.accept(item)
"""


@pytest.fixture
def launch(tmp_path):
    with ExitStack() as stack:

        def start(*arguments, module="secgym", cwd=tmp_path):
            command = [sys.executable, "-m", module, *map(str, arguments)]
            process = subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


def until(condition):
    deadline = time.monotonic() + 120
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return answer


def children(process):
    return [
        int(pid) for path in Path(f"/proc/{process.pid}/task").glob("*/children") for pid in path.read_text().split()
    ]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def user_algorithm(folder, trouble="pass"):
    (folder / "helper.py").write_text("LIMIT = 10")
    (folder / "mine.py").write_text(USER.format(trouble=trouble))
    return ["search", "vector-packing", "--algorithm", "mine.py:Mine", "--out", "run"]


def test_a_search_killed_in_every_way_ends_as_an_unbroken_one(launch, tmp_path):
    budget, out = ["--evaluations", "300000"], tmp_path / "broken"
    for death in (signal.SIGKILL, signal.SIGINT, signal.SIGTERM):
        done = read_state(out).evaluations if (out / "run.json").exists() else 0
        process = launch(*SEARCH, *budget, "--out", out)
        until(lambda done=done: (out / "worst.json").exists() and read_state(out).evaluations > done)
        process.send_signal(signal.SIGSTOP)
        workers = children(process)
        assert "another command is using it" in cli(*SEARCH, *budget, "--out", out).stderr
        process.send_signal(death)
        process.send_signal(signal.SIGCONT)
        assert "Traceback" not in process.communicate()[1] and process.returncode in (130, -9)
        until(lambda workers=workers: not any(map(alive, workers)))
        assert len(workers) == 2 and secgym.verify(out / "worst.json")

    process, done = launch(*SEARCH, *budget, "--out", out), read_state(out).evaluations
    until(lambda: read_state(out).evaluations > done)
    os.kill(children(process)[0], signal.SIGKILL)
    assert "a worker died" in process.communicate()[1] and process.returncode == 0

    cli_json(*SEARCH, *budget, "--out", tmp_path / "whole")
    assert (out / "worst.json").read_text() == (tmp_path / "whole" / "worst.json").read_text()
    assert read_state(out).islands == read_state(tmp_path / "whole").islands


@pytest.mark.parametrize(
    ("trouble", "message", "saved"),
    [
        ("1 / 0", "ZeroDivisionError", True),
        ("sys.exit(0)", "SystemExit", True),
        ("time.sleep(1000)", "no decision after 0.5 s", True),
        ("os._exit(3)", "last with status 3", False),
    ],
)
def test_an_algorithm_that_raises_exits_or_hangs_is_reported_and_nothing_is_lost(
    trouble, message, saved, launch, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SECGYM_PATIENCE", "0.5")
    search = user_algorithm(tmp_path, trouble)
    secgym.search("vector-packing", "mine.py:Mine", evaluations=20, out="run")
    (tmp_path / "armed").touch()
    process = launch(*search, "--evaluations", 2000, "--workers", 1)
    errors = process.communicate()[1]
    assert process.returncode == 2 and message in errors and "secgym/scoring" not in errors
    assert (tmp_path / "run/failure.json").exists() == saved
    if saved:
        assert 'mine.py", line 8, in arrive' in errors
        assert message in cli("replay", "run/failure.json", "--algorithm", "mine.py:Mine").stderr
    (tmp_path / "armed").unlink()
    assert secgym.verify("run/worst.json", "mine.py:Mine")


@pytest.mark.skipif(not importlib.util.find_spec("sb3_contrib"), reason="needs the extra rl")
def test_training_that_is_killed_leaves_a_policy_and_ends_as_an_unbroken_one(launch, tmp_path):
    train = ["train", "submodular-secretary", "--set", "n=4", "--steps", 70_000, "--out"]
    policy, curve = tmp_path / "broken.npz", tmp_path / "broken.curve.csv"
    for death in (signal.SIGKILL, signal.SIGTERM):
        before = curve.read_text() if curve.exists() else None
        process = launch(*train, policy)
        until(lambda before=before: curve.exists() and curve.read_text() != before)
        process.send_signal(signal.SIGSTOP)
        assert "another command is using it" in cli(*train, policy).stderr
        process.send_signal(death)
        process.send_signal(signal.SIGCONT)
        assert "Traceback" not in process.communicate()[1] and process.returncode in (130, -9)
        assert secgym.evaluate(secretary([4, 3, 2, 1], 2), policy).exact
    cli_json(*train, policy)
    cli_json(*train, tmp_path / "whole.npz")
    assert policy.read_bytes() == (tmp_path / "whole.npz").read_bytes()


def test_a_full_disk_is_reported_and_the_folder_stays_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    search = [*SEARCH[:-1], 1, "--out", tmp_path, "--evaluations"]
    cli_json(*search, 20)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        result = cli(*search, 50)
    assert result.exit_code == 2 and "no space left" in result.stderr
    assert secgym.verify(tmp_path / "worst.json") and cli_json(*search, 50)["evaluations"] == 50


def test_resuming_a_strangers_folder_loads_nothing_that_it_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "planted.py").write_text("open('ran', 'w').close()")
    search = [*SEARCH[:-1], 1, "--out", "run", "--evaluations"]
    cli_json(*search, 5)
    honest = dict(read_state("run"))
    for key in ("algorithm", "problem", "adversary"):
        write_state(tmp_path / "run", RunState(**honest | {"identity": honest["identity"] | {key: "planted:Mine"}}))
        assert f"the {key} is 'planted:Mine' there" in cli(*search, 10).stderr
    write_state(tmp_path / "run", RunState(**honest | {"islands": [{"adversary": {"__class__": "planted:Mine"}}]}))
    assert cli(*search, 10).exit_code == 2
    assert not (tmp_path / "ran").exists() and "planted" not in sys.modules


def test_editing_the_algorithm_makes_it_another_search(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    search = user_algorithm(tmp_path)
    cli_json(*search, "--evaluations", 5, "--workers", 1)
    user_algorithm(tmp_path, "None")
    assert "the algorithm's source has changed" in cli(*search, "--evaluations", 5).stderr


@pytest.mark.skipif(not importlib.util.find_spec("distributed"), reason="needs the extra cluster")
def test_a_dask_cluster_runs_a_users_file_and_survives_the_loss_of_a_worker(launch, tmp_path, tmp_path_factory):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path_factory.mktemp("another-machine")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    launch("scheduler", "--port", port, *loopback, module="dask", cwd=elsewhere)
    workers = [
        launch("worker", address, "--nthreads", 1, "--no-nanny", *loopback, module="dask", cwd=elsewhere)
        for _ in range(2)
    ]
    for worker in workers:
        next(line for line in worker.stderr if "Registered to" in line)

    search = [*user_algorithm(tmp_path), "--evaluations", 8000, "--json"]
    process = launch(*search, "--scheduler", address)
    until(lambda: (tmp_path / "run/worst.json").exists())
    helpers = [pid for worker in workers for pid in children(worker)]
    workers[0].kill()
    output, errors = process.communicate()
    assert process.returncode == 0 and "is gone" in errors
    until(lambda: not any(map(alive, helpers)))
    local = launch(*search, "--workers", 2, "--out", "local").communicate()[0]
    assert json.loads(output) | {"out": None} == json.loads(local) | {"out": None}
