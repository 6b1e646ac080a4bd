"""What was written or stored with a released version keeps working."""

import csv
import gzip
import json
import subprocess
from pathlib import Path

import pytest

RELEASED = Path(__file__).resolve().parents[1] / "released"


@pytest.mark.parametrize("path", sorted(RELEASED.glob("results_*.json.gz")), ids=lambda p: p.name)
def test_a_result_file_opens_whole(vmlab, path):
    entries = json.loads(gzip.decompress(path.read_bytes()))["benchmarks"]
    stored = {entry["name"]: entry for entry in entries}
    rows = list(csv.DictReader(vmlab("report", "--format=csv", path).stdout.splitlines()))
    assert {row["name"] for row in rows} == set(stored)
    for row in rows:
        for key in "dispatches", "code_bytes", "icache_misses":
            assert row[key] == str(stored[row["name"]].get(key, ""))
    assert f"{len(stored)} passed" in vmlab("compare", path, path).stdout
    assert "reg3/goto/table" in vmlab("merge", "-o", "merged.json", path).stdout
    assert "took the fewest cycles" in vmlab("report", "--format=md", path).stdout


@pytest.mark.parametrize("path", sorted(RELEASED.glob("host_*.c")), ids=lambda p: p.name)
def test_a_host_program_builds_and_runs(root, vmlab_path, llvm_tool, tmp_path, path):
    subprocess.run([llvm_tool("clang"), "-Wall", "-Werror", "-I", root / "vm/include", path,
                    vmlab_path.parent / "libvmlab.a", "-lm", "-o", tmp_path / "host"], check=True)
    assert subprocess.check_output([tmp_path / "host"], text=True) == "42 1 1\n"
