"""The gate's slices of time. The program goes by its own CPU time, so the true ratio is known."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def company(root, compile_c):
    return compile_c(root / "tests/programs/company.c", "-O1", "-pthread")


@pytest.fixture
def gate(vmlab, tmp_path):
    """Gives what the result file says of the gate, with the new side's entries as "runs"."""

    def run(base, new, *options, status=1, **settings):
        vmlab("gate", "--base", base, "--new", new, "-o", "g.json", *options, status=status,
              **settings)
        document = json.loads((tmp_path / "g.json").read_text())
        runs = [entry for entry in document["benchmarks"] if entry["name"].endswith("/new")]
        return {**document["context"]["vmlab"]["gate"], "runs": runs,
                "sliced": sum(entry["sliced"] for entry in runs)}

    return run


@pytest.mark.sanitized
@pytest.mark.parametrize("way", ["", "threads", "orphan", "addresses"])
def test_each_side_is_charged_its_own_work(gate, company, way):
    found = gate(f"{company} 20 {way}", f"{company} 40 {way}")
    sliced = [entry["cpu_time"] / 1e6 for entry in found["runs"] if entry["sliced"]]
    assert len(sliced) >= 5 and 40 <= min(sliced) < 50
    assert found["verdict"] == "regression" and 1.6 < found["cells"][0]["ratio"] < 2.1


def test_a_side_in_slices_is_a_batch_task(gate, company):
    """It then leaves the CPU to the gate, which has to end its slice on time."""
    base, new = (f"{company} {length} batch" for length in (12, 24))
    assert "failed in slices" in gate(base, new)["pairs"]


def test_a_shell_that_discards_output_runs_in_slices(gate, company):
    base, new = (f"sh -c '{company} {length} >/dev/null 2>&1; true'" for length in (20, 40))
    assert gate(base, new)["sliced"] >= 5


@pytest.mark.sanitized
@pytest.mark.parametrize("way, reason", [
    ("write", "writes a file"), ("lock", "takes a lock"), ("record-lock", "takes a lock"),
    ("mkdir", "may reach beyond it"),
])
def test_writers_and_lockers_never_meet(gate, company, tmp_path, way, reason):
    found = gate(f"{company} 12 {way}", f"{company} 24 {way}")
    assert reason in found["pairs"] and found["sliced"] == 0 and found["verdict"] == "regression"
    assert [path.name for path in tmp_path.iterdir()] == ["g.json"]


def test_a_write_that_comes_late_is_made_once_for_each_run(gate, company, tmp_path):
    base, new = (f"sh -c '{company} {length}; echo {length} >> log'" for length in (12, 24))
    pairs = gate(base, new)["cells"][0]["pairs"]
    assert sorted((tmp_path / "log").read_text().split()) == ["12"] * pairs + ["24"] * pairs


@pytest.mark.parametrize("new_way, options, reason", [
    ("threads", [], "different numbers of threads"),
    ("", ["--in-turn"], "--in-turn is given"),
    ("", ["--prepare=true"], "--prepare is given"),
])
def test_other_reasons_to_run_in_turn(gate, company, new_way, options, reason):
    found = gate(f"{company} 12", f"{company} 24 {new_way}", *options)
    assert reason in found["pairs"] and found["sliced"] == 0


def test_a_side_that_fails_only_in_slices_is_not_blamed(gate, company):
    base, new = (f"sh -c '{company} {length}; grep -q Seccomp_filters:.$0$ /proc/self/status' "
                 + Path("/proc/self/status").read_text().split("Seccomp_filters:")[1].split()[0]
                 for length in (12, 24))
    found = gate(base, new)
    assert found["verdict"] == "regression" and "failed in slices" in found["pairs"]


def test_each_side_has_its_own_counter(gate, company, root, compile_c):
    library = compile_c(root / "tests/programs/counters.c", "-shared", "-fPIC", "-D_GNU_SOURCE")
    found = gate(f"{company} 20 threads", f"{company} 40 threads",
                 env={**os.environ, "LD_PRELOAD": str(library), "COUNTERS": "alive"})
    rates = sorted(run["cycles"] / run["cpu_time"] for run in found["runs"] if run["sliced"])
    if rates[0] > 1.5:
        pytest.skip("perf_event_open is not to be had")
    assert 0.8 < rates[0] < 1.2  # the stand-in counts nanoseconds


def test_ctrl_c_leaves_no_stopped_process(vmlab_path, company, tmp_path):
    def children(pid):
        return " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))

    with subprocess.Popen([vmlab_path, "gate", f"--base={company} 100", f"--new={company} 100",
                           "--threshold=0"], stdin=subprocess.DEVNULL) as running:
        sides = []
        while len(sides) < 2:
            assert running.poll() is None
            time.sleep(0.01)
            try:
                sides = children(running.pid).split()
            except OSError:  # a thread has just ended
                continue
        running.send_signal(signal.SIGINT)
    assert running.returncode == 130
    assert not any(os.path.exists(f"/proc/{side}") for side in sides)
