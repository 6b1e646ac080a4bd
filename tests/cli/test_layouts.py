"""Layouts and superinstructions, which must not pass for the effect of a design."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest


def layouts_of(done, name):
    return [entry["layout"] for entry in done.document["benchmarks"] if entry["name"] == name]


def test_every_engine_runs_rightly_in_a_new_layout_each_round(bench, all_engines, tmp_path):
    done = bench("--scale=0.01", "--no-native", "json", "integral", on=all_engines,
                 env={"PATH": str(tmp_path)})
    assert len(done.cells) == len(all_engines)
    seeds = [seed for name in done.cells for seed in layouts_of(done, name)]
    assert len(set(seeds)) == 2 * len(all_engines) and 0 not in seeds
    assert "could not be copied" not in done.stdout and "layout spread" in done.stdout


@pytest.mark.parametrize("count", [1, 3])
def test_a_number_of_layouts_is_used_in_turn(bench, engines, count):
    done = bench(f"--layouts={count}", "--repetitions=6", "calls", "--", 1, on=engines[:1])
    seeds = layouts_of(done, f"calls/{engines[0]}")
    assert seeds == seeds[:count] * (6 // count) and len(set(seeds)) == count
    assert (seeds[0] == 0) == ("in one layout" in done.stdout) == (count == 1)


def test_a_study_samples_layouts_too(vmlab, engines, tmp_path):
    done = vmlab("study", "dispatch", "--quick", "-e", engines[0], "calls")
    entries = json.loads((tmp_path / "vmlab-dispatch.json").read_text())["benchmarks"]
    assert {entry["name"].split("/")[0] for entry in entries} == {"sequence", "real", "replay"}
    assert len({entry["layout"] for entry in entries}) == len(entries)
    assert "could not be copied" not in done.stdout


def test_handlers_move_against_each_other_and_perf_gets_their_names(
        vmlab_path, engines, tmp_path):
    engine = next((name for name in engines if "/musttail/" in name), None)
    if not engine:
        pytest.skip("this build has no musttail engine")
    command = [vmlab_path, "bench", "--counters=time", "--repetitions=8", "-e", engine, "calls",
               "--", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.DEVNULL,
                          env={**os.environ, "PERF_BUILDID_DIR": str(tmp_path)}) as child:
        assert child.wait() == 0
    symbols = Path(f"/tmp/perf-{child.pid}.map")
    lines = [line.split() for line in symbols.read_text().splitlines()]
    symbols.unlink()
    prefix = engine.replace("/", "_")
    returns, calls = ([int(line[0], 16) for line in lines if line[2] == f"{prefix}_{name}"]
                      for name in ("return", "call"))
    assert len(returns) == len(calls) >= 8
    assert len({a - b for a, b in zip(returns, calls)}) > 4
    assert len({address % 4096 for address in returns}) > 4


def test_the_dispatch_of_a_switch_is_within_one_cache_line(vmlab_path, all_engines):
    if not shutil.which("objdump"):
        pytest.skip("objdump is missing")
    symbols = subprocess.check_output(["nm", vmlab_path], text=True)
    starts = re.findall(r"^(\w+) t (\w+)_switch_(\w+)_dispatch\.\d+$", symbols, re.MULTILINE)
    assert {f"{model}/switch/{decoding}" for _, model, decoding in starts} >= {
        name for name in all_engines if "/switch/" in name}
    for start, *engine in starts:
        line_end = (int(start, 16) | 63) + 1
        listing = subprocess.check_output(
            ["objdump", "-d", f"--start-address=0x{start}", f"--stop-address={line_end}",
             vmlab_path], text=True)
        assert re.search(r"\tjmp +\*", listing), engine


def test_unfused_names_its_entries_and_makes_more_dispatches(bench, vmlab, engines):
    chosen = [name for name in ("reg3/musttail/table", "stack/musttail/table") if name in engines]
    if len(chosen) < 2:
        pytest.skip("this build lacks reg3 or stack")
    fused = bench("json", "--", 2, on=chosen)
    assert fused.about["superinstructions"]["reg3"] == fused.about["superinstructions"]["stack"]
    assert "stack over reg3, fused" in fused.stdout and "bench --unfused" in fused.stdout
    unfused = bench("--unfused", "json", "--", 2, on=chosen)
    for name in chosen:
        assert (unfused.cells[f"json/{name}/unfused"]["dispatches"]
                > 1.1 * fused.cells[f"json/{name}"]["dispatches"])
    assert "stack over reg3, unfused" in unfused.stdout
    assert "/unfused took the fewest cycles" in vmlab("report", "--format=md").stdout


def test_the_default_run_sets_models_and_superinstructions_apart(bench, vmlab, engines):
    if not {"reg3/musttail/table", "stack/musttail/table"} <= set(engines):
        pytest.skip("this build lacks reg3 or stack")
    done = bench("calls", "--", 1, on=[])
    for text in [done.stdout, vmlab("report", "--format=md").stdout]:
        assert "stack, fused over unfused" in text and "reg3, fused over unfused" in text
        assert re.search(r"\w+ over \w+, unfused", text)
        assert not re.search(r"\w+ over \w+, fused", text)


def test_a_short_native_run_gives_no_slowdown(bench, vmlab):
    done = bench("calls", "--", 1)
    assert "calls/peer/native" in done.cells and " peer/native" not in done.stdout
    assert "leaves out 1 workload" in done.stdout
    assert "compiled natively" not in vmlab("report", "--format=md").stdout
