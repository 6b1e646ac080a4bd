"""`vmlab bench --command`, and what `gate` shares with it."""

import csv
import json
import re
import subprocess

import pytest
from known_results import Page


@pytest.fixture(scope="module")
def company(root, compile_c):
    return compile_c(root / "tests/programs/company.c", "-O1", "-pthread")


@pytest.fixture
def rank(bench):
    def run(commands, *words, **options):
        return bench(*(f"--command={name}={line}" for name, line in commands.items()), *words,
                     on=[], **options)

    return run


@pytest.fixture
def worker(company):
    """A command that takes `factor` times as many milliseconds as its file says."""
    return lambda factor: f"sh -c 'read length < {{}}; exec {company} $((length * {factor}))'"


@pytest.mark.sanitized
def test_commands_are_ranked_on_files(rank, worker, write, vmlab, tmp_path):
    files = write("short.job", "10\n"), write("long.job", "20\n")
    done = rank({"slow": worker(3), "quick": worker(1)}, *files)
    assert set(done.cells) == {f"{file}/command/{name}" for file in ("short", "long")
                               for name in ("slow", "quick")}
    assert 60 <= done.cells["long/command/slow"]["cpu_time"] / 1e6 < 80
    assert re.search(r"\n +quick +1\.000 .*\n +slow +[23]\.\d+ +±", done.stdout)
    assert "All the commands print the same" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert done.about["commands"]["slow"]["command"] == worker(3) and "audit" not in done.about
    page = Page(vmlab("report", "--format=html").stdout)
    assert page.has_row("quick", "1.000") and "geometric mean of 2 workloads" in page.text
    rows = csv.DictReader(vmlab("report", "--format=csv").stdout.splitlines())
    assert {(row["model"], row["loop"]) for row in rows} == {("command", "slow"),
                                                             ("command", "quick")}
    subprocess.run(["/usr/bin/python3", "/usr/share/benchmark/compare.py", "benchmarks",
                    *["vmlab-results.json"] * 2], cwd=tmp_path, check=True, capture_output=True)


def test_shards_merge_and_compare(rank, worker, write, vmlab, tmp_path):
    files = write("a.job", "4\n"), write("b.job", "5\n")
    for name, factor, shard in ("1", 1, "1/2"), ("2", 1, "2/2"), ("3", 2, "2/2"), ("new", 8, "1/1"):
        rank({"vm": worker(factor)}, *files, "--shard", shard, "--repetitions=7")
        (tmp_path / "vmlab-results.json").rename(tmp_path / f"{name}.json")
    assert "2 workloads" in vmlab("merge", "-o", "old.json", "2.json", "1.json").stdout
    assert "differ in the command vm" in vmlab("merge", "-o", "x.json", "1.json", "3.json",
                                               status=2).stderr
    assert "2 regressed" in vmlab("compare", "old.json", "new.json", status=1).stdout
    write("a.job", "1\n")
    rank({"vm": worker(1)}, *files)
    assert "workload a differs" in vmlab("compare", "old.json", "vmlab-results.json",
                                         status=2).stderr


@pytest.mark.sanitized
def test_outputs_are_checked(rank):
    commands = {"a": "echo 1", "b": "echo 1", "odd": "echo 2", "clock": "date +%N"}
    done = rank(commands)
    assert {name: cell["output"] for name, cell in done.cells.items()} == {
        "run/command/a": "same", "run/command/b": "same", "run/command/odd": "differs",
        "run/command/clock": "varies"}
    assert re.search(r"! The outputs disagree.*\s+.*run/command/odd", done.stdout)
    assert set(rank(commands, "--same-output", status=1).failures) == {"run/command/odd",
                                                                       "run/command/clock"}
    assert len(rank({"a": "echo 1", "b": "echo 2"}, "--same-output", status=1).failures) == 2


@pytest.mark.sanitized
def test_a_failure_costs_only_its_cell(rank):
    done = rank({"fine": "true", "bad": "sh -c 'echo oops >&2; exit 3'", "endless": "sleep 100"},
                "--time-limit=1", status=1)
    assert done.failures == {"run/command/bad": "it exited with status 3: oops",
                             "run/command/endless": "it passed its time limit; see --time-limit"}
    assert list(done.cells) == ["run/command/fine"]
    rank({"bad": "false"}, "--status=1")


def test_peak_memory_is_the_commands_own(rank, write, tmp_path):
    (tmp_path / "input").write_bytes(bytes(40 << 20))
    cells = rank({"small": "sh -c :", "large": "dd if=/dev/zero of=/dev/null bs=30M count=1"},
                 "--stdin=input").cells
    assert cells["run/command/small"]["peak_memory"] < 4 << 20
    assert 30 << 20 < cells["run/command/large"]["peak_memory"] < 36 << 20


def test_counters_are_simulated(vmlab, root, compile_c, tmp_path):
    steps = compile_c(root / "tests/programs/steps.c", "-O2")
    said = vmlab("bench", f"--command=one={steps} 200000", f"--command=two={steps} 400000",
                 "--counters=sim", "--repetitions=2").stdout
    entries = json.loads((tmp_path / "vmlab-results.json").read_text())["benchmarks"]
    assert 1.8 < entries[-1]["instructions"] / entries[0]["instructions"] < 2
    assert "Counters (simulated)" in said


def test_input_arguments_and_prepare(rank, write, tmp_path):
    reader = "sh -c 'read line && test \"$line $1\" = \"hello arg\" && rm \"$0.ready\"' {}"
    words = ["--prepare=touch {}.ready", write("job", ""), "--", "arg"]
    rank({"vm": reader}, *words, input="hello\n")
    assert "--prepare exited" in rank({"vm": "true"}, "--prepare=false",
                                      status=1).failures["run/command/vm"]


@pytest.mark.parametrize("line", [
    "cat {}", "cat", "sh -c 'cat {}'", "sh -c 'cat \"{}\"'", "bash -ec \"cat '{}'\"",
])
def test_a_files_name_stays_a_name(rank, vmlab, write, tmp_path, line):
    name = write("a b';touch x;\"$(touch y)<i>{}.txt", "text")
    rank({"vm": line, "plain": "cat {}"}, "--same-output", name)
    vmlab("gate", "--base", line, "--new=cat {}", "--same-output", "--threshold=100000", name)
    assert "i" not in Page(vmlab("report", "--format=html").stdout).tags
    assert not (tmp_path / "x").exists() and not (tmp_path / "y").exists()


@pytest.mark.parametrize("words, reason", [
    (["--command=true"], "NAME=COMMAND"),
    (["--command=a=true", "--command=a=true"], "'a' is taken"),
    (["--command=a=no-such"], "no program 'no-such'"),
    (["--command=a=cat {}"], "there is no FILE"),
    (["--command=a=cat {}", "no-such"], "no-such: No such file"),
    (["--command=a=true", "-e", "reg3"], "runs no engine"),
    (["--command=a=true", "--fuel=1"], "runs no engine"),
    (["--same-output"], "go with --command"),
    (["--name=a/b", "sieve"], "without a slash"),
    (["--name=a"], "exactly one FILE"),
])
def test_unusable_input(vmlab, words, reason):
    assert reason in vmlab("bench", *words, status=2).stderr


@pytest.mark.sanitized
def test_a_gate_has_a_cell_for_each_file_and_is_stored(vmlab, write, company, tmp_path):
    base, new = (f"sh -c 'read a b < {{}}; exec {company} ${side}'" for side in "ab")
    files = write("slower.job", "2 20\n"), write("faster.job", "20 2\n")
    said = vmlab("gate", "--base", base, "--new", new, "-o", "g.json", *files, status=1).stdout
    assert re.search(r"^slower .* regression\nfaster .* pass", said, re.M)
    rows = {row[0]: row for row in Page(vmlab("report", "--format=html", "g.json").stdout).rows}
    assert rows["slower"][-1] == "regression" and rows["faster"][3].startswith("-")
    assert "4 passed" in vmlab("compare", "g.json", "g.json").stdout
    assert "not from vmlab bench" in vmlab("merge", "-o", "x.json", "g.json", status=2).stderr
    assert "would overwrite" in vmlab("gate", "--base", base, "--new", new, "-o", files[0], *files,
                                      status=2).stderr


def test_a_regressions_markdown_says_where(vmlab, root, compile_c, tmp_path):
    steps = compile_c(root / "tests/programs/steps.c", "-O2")
    vmlab("gate", f"--base={steps} 100000", f"--new={steps} 2000000", "--markdown=g.md", status=1)
    explanation = (tmp_path / "g.md").read_text().split("#### What changed in command")[1]
    assert re.search(r"^\| main ", explanation, re.M)
