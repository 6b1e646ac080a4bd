"""bench: its file, its table, and what it does when things go wrong."""

import itertools
import json
import signal
import subprocess
from pathlib import Path

import pytest

SPIN = """(module (func (export "_start") (local i32)
  (local.set 0 (i32.const %d))
  (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))))"""
ENDLESS = '(module (func (export "_start") (loop (br 0))))'
TRAPS = '(module (func $broken (export "_start") unreachable))'

READER = r"""
#include <stdio.h>
int main(void) {
  int count = 0;
  while (getchar() != EOF) count++;
  puts("guest speaking");
  fputs("guest speaking\n", stderr);
  return count;
}"""


def test_all_engines_are_ranked_and_obey_the_dispatch_rule(bench, engines):
    done = bench("--all", "json", "--", 2, on=[])
    done.cells = {name: cell for name, cell in done.cells.items() if "/unfused" not in name}
    assert set(done.cells) == {f"json/{name}" for name in [*engines, "peer/native"]}
    for model in {name.split("/")[0] for name in engines}:
        counts = {cell["dispatches"] for name, cell in done.cells.items() if f"/{model}/" in name}
        assert len(counts) == 1 and min(counts) > 10000
    for engine in engines:
        cell = done.cells[f"json/{engine}"]
        assert f" {engine} " in done.stdout
        assert cell["code_bytes"] == cell["stream_bytes"] + cell["table_bytes"]
        assert (cell["table_bytes"] > 0) == ("window" in engine)
        parts = ["load_time", "lowering_time", "instantiation_time", "cpu_time"]
        assert cell["total_time"] == pytest.approx(sum(cell[part] for part in parts), abs=3)
        assert "icache_misses" not in cell or done.about["sources"]["icache_misses"] == "hardware"
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert done.about["sources"]["dispatches"] == "exact"
    assert done.about["format"] == 1 and done.about["partial"] is False
    assert all(done.about[key] for key in ["cpu", "kernel", "compiler", "flags", "commit"])
    assert "left" in done.stderr


def test_the_usual_engines_hold_the_core_and_show_every_part(bench, write, engines):
    done = bench(write("spin.wat", SPIN % 10), on=[])
    ran = {tuple(name.split("/")[1:]) for name in done.cells if "/unfused" not in name}
    built = {tuple(name.split("/")) for name in engines}
    core = set(itertools.product(["reg3", "stack", "sse", "avx"], ["switch", "goto", "musttail"],
                                 ["table", "direct", "window8", "window16"]))
    assert built & (core | {("fast", "musttail", "direct")}) <= ran
    assert ("--all" in " ".join(done.about["notes"])) == (ran != built)
    if not core <= built:
        pytest.skip("this build lacks some of the core engines")
    assert len(ran) <= 64
    for axis in range(3):
        assert {parts[axis] for parts in ran} == {parts[axis] for parts in built}


def test_a_mistyped_workload_gets_a_suggestion(vmlab):
    assert "did you mean 'sieve'" in vmlab("bench", "sive", status=2).stderr


def test_all_does_not_go_with_a_pattern(vmlab, engines):
    assert "--all" in vmlab("bench", "--all", "-e", engines[0], status=2).stderr


def test_compare_py_reads_two_files_with_a_failed_cell(bench, write, tmp_path, engines):
    tool = Path("/usr/share/benchmark/compare.py")
    if not tool.exists():
        pytest.skip("libbenchmark-tools is missing")
    for name in ["base.json", "new.json"]:
        bench(write("spin.wat", SPIN % 1000), write("traps.wat", TRAPS), status=1)
        (tmp_path / "vmlab-results.json").rename(tmp_path / name)
    command = ["/usr/bin/python3", tool, "--no-color", "benchmarks", "base.json", "new.json"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert f"spin/{engines[0]}" in printed and "OVERALL_GEOMEAN" in printed


@pytest.mark.sanitized
def test_failed_cells_do_not_stop_the_others(bench, write, engines):
    done = bench("--time-limit=0.1", write("traps.wat", TRAPS), write("endless.wat", ENDLESS),
                 write("spin.wat", SPIN % 1000), status=1)
    assert set(done.cells) == {f"spin/{name}" for name in engines[:2]}
    for engine in engines[:2]:
        assert "unreachable" in done.failures[f"traps/{engine}"]
        assert "time limit" in done.failures[f"endless/{engine}"]
        assert f"traps/{engine}" in done.stdout


@pytest.mark.sanitized
def test_every_run_reads_the_same_input_and_prints_nothing(bench, write):
    done = bench(write("reader.c", READER), input="12345")
    assert "exits with status 5" in done.stdout
    assert done.cells["reader/peer/native"]["output_checked"] is True
    assert "guest speaking" not in done.stdout + done.stderr


def test_the_digest_of_a_workload_follows_its_arguments(bench, engines):
    first, again, other = (bench("calls", "--", size, on=engines[:1]).about["workloads"]["calls"]
                           for size in [1, 1, 2])
    assert first == again
    assert first["xxh3"] != other["xxh3"] and first["module_xxh3"] == other["module_xxh3"]


def test_scale_follows_the_work_and_not_the_size(bench, engines):
    work = [bench("--scale", scale, "pi", on=engines[:1]).about["workloads"]["pi"]
            for scale in [0.1, 0.4]]
    assert work[1]["wasm_instructions"] / work[0]["wasm_instructions"] == pytest.approx(4, rel=0.2)


@pytest.mark.sanitized
def test_odd_and_equal_names_stay_apart(bench, write, tmp_path):
    (tmp_path / "sub").mkdir()
    names = ['a "b" (c)%.wat', 'sub/a "b" (c)%.wat', "caf\udce9\n.wat"]
    done = bench(*(write(name, SPIN % 10) for name in names))
    assert list(done.about["workloads"]) == ['a "b" (c)%', 'a "b" (c)%-2', "caf??"]


def test_shards_share_out_the_workloads(bench, write):
    files = [write(f"{name}.wat", SPIN % 10) for name in "abc"]
    assert list(bench("--shard=1/2", *files).about["workloads"]) == ["a", "c"]
    assert list(bench("--shard=2/2", *files).about["workloads"]) == ["b"]


def test_fuel_ends_an_endless_program(bench, write, engines):
    done = bench("--fuel=10000", write("endless.wat", ENDLESS))
    assert 1000 < done.cells[f"endless/{engines[0]}"]["dispatches"] < 50000


def test_unusable_input_leaves_old_results_alone(vmlab, write, tmp_path):
    write("vmlab-results.json", "old")
    assert "_start" in vmlab("bench", write("empty.wat", "(module)"), status=2).stderr
    assert "overwrite" in vmlab("bench", "-o", "empty.wat", "./empty.wat", status=2).stderr
    assert (tmp_path / "vmlab-results.json").read_text() == "old"


def test_a_small_budget_leaves_engines_out_and_says_so(bench, write, engines):
    if len({name.split("/")[1] for name in engines}) < 2 or len(engines) < 12:
        pytest.skip("this build has too few engines")
    done = bench("--budget=0.001", write("spin.wat", SPIN % 1000), on=[])
    assert 1 < len(done.cells) < len(engines)
    assert "differ from it in one part" in " ".join(done.about["notes"])


def test_ctrl_c_keeps_the_finished_cells(vmlab_path, write, engines, tmp_path):
    # The peer tells us that the second workload has begun, and then holds its first round open.
    peer = "sh -c 'if grep -q late $0; then echo > begun; sleep 1000; fi' {}"
    late = (SPIN % 10).replace("(local", '(export "late") (local', 1)
    (tmp_path / "scratch").mkdir()
    subprocess.run(["mkfifo", "begun"], cwd=tmp_path, check=True)
    command = [vmlab_path, "bench", "-e", engines[0], "--counters=time", f"--peer=p={peer}",
               write("early.wat", SPIN % 10), write("second.wat", late)]
    environment = {"PATH": "/usr/bin:/bin", "TMPDIR": str(tmp_path / "scratch")}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as child:
        (tmp_path / "begun").read_text()
        child.send_signal(signal.SIGINT)
        assert b"PARTIAL" in child.communicate()[0]
    assert child.returncode == 130
    document = json.loads((tmp_path / "vmlab-results.json").read_text())
    assert document["context"]["vmlab"]["partial"] is True
    assert {entry["name"] for entry in document["benchmarks"]} == {
        f"early/{engines[0]}", "early/peer/p"}
    assert not list((tmp_path / "scratch").iterdir())


def test_hardware_counters_are_real_or_refused_with_a_cure(vmlab, write, engines, tmp_path):
    done = vmlab("bench", "--counters=hardware", "-e", engines[0], write("a.wat", SPIN % 1000),
                 status=None)
    if done.returncode == 0:
        about = json.loads((tmp_path / "vmlab-results.json").read_text())["context"]["vmlab"]
        assert about["sources"]["cycles"] == "hardware"
    else:
        assert done.returncode == 2 and "--counters auto" in done.stderr
