"""Simulated cache misses: they must be the whole program's, or absent."""

import os
import shutil
import subprocess

import pytest
from test_bench import SPIN

needs_valgrind = pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is missing")

OPERATORS = "add sub mul and or xor shl shr_u shr_s rotl rotr eq ne lt_s lt_u gt_s gt_u".split()


def phases(quiet_trips, busy_trips):
    """A tight loop, then one with many kinds of instruction, and then the tight one again."""
    busy = "".join(
        f"(local.set 1 (i32.{name} (local.get 1) (i32.{other} (local.get 0) (i32.const {at}))))"
        for at, (name, other) in enumerate(zip(OPERATORS * 8, OPERATORS[3:] * 10)))

    def loop(trips, body):
        return (f"(local.set 0 (i32.const {trips})) (loop {body}"
                "(br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))")

    quiet = loop(quiet_trips, "")
    body = f"{quiet} {loop(busy_trips, busy)} {quiet}"
    return f'(module (func (export "_start") (local i32 i32) {body}))'


@needs_valgrind
def test_windows_find_the_misses_of_a_late_phase(bench, write, engines):
    def simulate(*words):
        done = bench("--counters=sim", "--repetitions=1", "--icache=1K", *words,
                     write("phases.wat", phases(900000, 8000)), on=engines[:1])
        assert "1 KiB" in done.about["simulator"]
        return done.cells[f"phases/{engines[0]}"], done.stdout

    whole, _ = simulate("--full")
    sampled, printed = simulate("--budget=0.4")
    rate = whole["icache_misses"] / whole["dispatches"]
    assert rate > 0.001 and "dcache_misses" in whole
    assert sampled["reduced_icache_misses"] / sampled["reduced_dispatches"] == pytest.approx(
        rate, rel=0.25)
    assert sampled["reduced_icache_misses"] == pytest.approx(
        rate * sampled["reduced_dispatches"], abs=sampled["reduced_icache_margin"])
    margin = 1000 * sampled["reduced_icache_margin"] / sampled["reduced_dispatches"]
    assert f"+-{margin:.3f}" in printed


@needs_valgrind
def test_a_simulation_that_fails_describes_no_figures(bench, write, engines, tmp_path):
    (tmp_path / "env").write_text("#!/bin/sh\nexit 3\n")
    (tmp_path / "env").chmod(0o755)
    done = bench("--counters=sim", "--budget=0.2", write("long.wat", SPIN % 500000),
                 env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert "no simulated counts" in done.stdout and "windows" not in done.stdout
    assert "simulation" not in done.about["workloads"]["long"]
    assert not any("misses" in key for cell in done.cells.values() for key in cell)


@pytest.mark.parametrize("words", [["--icache=100"], ["--icache=8K", "--counters=time"]])
def test_a_cache_that_cannot_be_simulated_is_refused(vmlab, words):
    assert "--icache" in vmlab("bench", *words, "calls", status=2).stderr


def test_simulation_without_valgrind_is_refused(vmlab, tmp_path):
    done = vmlab("bench", "--counters=sim", "calls", env={"PATH": str(tmp_path)}, status=2)
    assert "valgrind" in done.stderr


@needs_valgrind
def test_simulation_keeps_reduced_runs_apart(bench, write, engines):
    files = [write("short.wat", SPIN % 20000), write("long.wat", SPIN % 500000), "calls"]
    done = bench("--counters=sim", "--budget=0.2", "--repetitions=1", *files, on=engines[:1])
    short, long, calls = (done.cells[f"{name}/{engines[0]}"] for name in done.about["workloads"])
    extents = [about["simulation"]["extent"] for about in done.about["workloads"].values()]
    assert extents == ["whole", "windows", "small"]
    # One run is counted, and not its warm-up: each dispatch is one indirect branch.
    assert short["indirect_branches"] == pytest.approx(short["dispatches"], rel=0.01)
    assert short["instructions"] > 2 * short["dispatches"] and "icache_misses" in short
    # A window's fuel checks run, but are not among the dispatches of a timed run.
    assert long["reduced_dispatches"] < long["reduced_indirect_branches"]
    for cell in [long, calls]:
        assert "icache_misses" not in cell and "reduced_icache_misses" in cell
    assert done.about["sources"]["reduced_icache_misses"] == "simulated"
    assert "small size" in done.stdout and "windows" in done.stdout


@needs_valgrind
def test_the_simulator_keeps_no_frame_for_a_tail_call(vmlab_path, write, engines, tmp_path):
    engine = next((name for name in engines if "/musttail/" in name), None)
    if not engine:
        pytest.skip("this build has no musttail engine")
    peaks = []
    for count in [10, 400000]:
        command = [vmlab_path, "bench", "-e", engine, "--counters=sim", "--full",
                   "--repetitions=1", write("spin.wat", SPIN % count)]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as child:
            peaks.append(os.wait4(child.pid, 0)[2].ru_maxrss)
        assert '"icache_misses"' in (tmp_path / "vmlab-results.json").read_text()
    assert peaks[1] < 1.5 * peaks[0]
