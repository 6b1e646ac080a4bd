"""`vmlab gate --git`, on a repository whose program is as slow as one of its files says."""

import json
import os
import re
import shutil
import subprocess

import pytest

PROGRAM = """#include <stdio.h>
#include "cost.h"
int main(int argc, char **argv) {
  long steps = 0;
  if (fscanf(fopen(argv[argc - 1], "r"), "%ld", &steps) != 1) return 9;
  for (volatile long left = steps * COST; left; left--) {}
}
"""
MAKEFILE = "vm: vm.o\n\t$(CC) $(LDFLAGS) vm.o -o vm\nvm.o: vm.c cost.h\n\t$(CC) $(CFLAGS) -c vm.c\n"
GATE = ["--build=make", "--command=./vm {}", "--threshold=150"]


@pytest.fixture
def git(tmp_path):
    def run(*words, folder="repo"):
        return subprocess.check_output(
            ["git", "-c", "user.name=t", "-c", "user.email=t@example.invalid",
             "-c", "protocol.file.allow=always", *map(str, words)],
            cwd=tmp_path / folder, text=True, stdin=subprocess.DEVNULL).strip()

    return run


@pytest.fixture
def repo(git, tmp_path, llvm_tool, monkeypatch):
    if not shutil.which("make"):
        pytest.skip("make is missing")
    monkeypatch.setenv("CC", llvm_tool("clang"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    folder = tmp_path / "repo"
    folder.mkdir()
    for name, text in {"vm.c": PROGRAM, "Makefile": MAKEFILE, "cost.h": "#define COST 1\n",
                       "job.txt": "1000000"}.items():
        (folder / name).write_text(text)
    git("init", "-q", "-b", "main")
    git("add", ".")
    git("commit", "-qm", "Begin")
    return folder


@pytest.fixture
def gate(vmlab, repo):
    def run(*words, status, revision="main", cwd=repo):
        done = vmlab("gate", "--git", revision, *words, cwd=cwd, status=status)
        return done.stdout + done.stderr

    return run


def slow_down(folder):
    (folder / "cost.h").write_text("#define COST 30\n")


def snapshot(folder):
    """Git touches an object that it is asked to store again."""
    return {path: ("objects" in path.parts or path.stat().st_mtime_ns,
                   path.is_file() and path.read_bytes()) for path in folder.rglob("*")}


@pytest.mark.sanitized
def test_the_working_tree_is_gated_and_left_alone(gate, repo):
    slow_down(repo)
    (repo / "new job.txt").write_text("500000")
    before = snapshot(repo)
    said = gate(*GATE, "job.txt", "new job.txt", status=1)
    assert "2 regressed" in said and re.search(r"^new job .* regression", said, re.M)
    assert snapshot(repo) == before
    assert gate(*GATE, "job.txt", status=1).count("is built already") == 2
    (repo / "cost.h").write_text("#define COST 1\n")
    said = gate(*GATE, "job.txt", status=0)
    assert "base side is built already" in said and "building the new side" in said
    assert "the same bytes" in said


def test_the_users_old_objects_do_not_hide_a_slowdown(gate, repo):
    subprocess.run(["make"], cwd=repo, check=True, capture_output=True)
    slow_down(repo)
    gate(*GATE, "job.txt", status=1)


def test_other_flags_start_both_sides_afresh(gate, repo, monkeypatch):
    gate(*GATE, "job.txt", status=0)
    monkeypatch.setenv("CFLAGS", "-no-such-flag")
    said = gate(*GATE, "job.txt", status=2)
    assert "base side does not build" in said and "no-such-flag" in said


def test_a_subfolder_with_a_submodule(gate, git, repo, tmp_path):
    outer = tmp_path / "outer"
    outer.mkdir()
    git("init", "-q", "-b", "main", folder="outer")
    git("submodule", "-q", "add", repo, "src/vm", folder="outer")
    git("commit", "-qm", "Begin", folder="outer")
    slow_down(outer / "src/vm")
    gate("--build=cd vm && make", "--command=sh -c 'vm/vm {}'", "vm/job.txt", cwd=outer / "src",
         status=1)


def test_link_orders(gate, repo, tmp_path):
    slow_down(repo)
    assert "does not use $VMLAB_LINK_ORDER" in gate(*GATE, "--orders=2", "job.txt", status=2)
    build = "--build=make LDFLAGS=-Wl,--defsym=order=$VMLAB_LINK_ORDER"
    command = "--command=sh -c './vm {} && cksum < vm >> \"$0\"' " + str(tmp_path / "log")
    gate(build, command, "--orders=3", "-o", tmp_path / "g.json", "job.txt", status=1)
    entries = json.loads((tmp_path / "g.json").read_text())["benchmarks"]
    assert {entry["layout"] for entry in entries} == {1, 2, 3}
    assert len(set((tmp_path / "log").read_text().splitlines())) == 6


@pytest.mark.parametrize("words, reason", [
    (["--build=make", "--command=./none {}"], "no program './none'"),
    (["--build=make && cp vm true", "--command=true {}"], "as in ./true"),
    (["--build=make", "--command=./vm | cat"], "no shell"),
    (["--command=./vm {}"], "--git needs --build"),
    ([*GATE, "--base=true"], "--git makes both sides"),
    ([*GATE, "no-such.txt"], "no-such.txt: No such file"),
])
def test_unusable_input(gate, words, reason):
    assert reason in gate(*words, "job.txt", status=2)


def test_an_unknown_revision_or_no_repository(gate, tmp_path, monkeypatch):
    assert "no revision '--all'" in gate(*GATE, revision="--all", status=2)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    assert "needs a git repository" in gate(*GATE, cwd=tmp_path, status=2)


def test_the_manuals_recipe_for_bisect(git, repo, root, vmlab_path, monkeypatch):
    """One commit does not build and one crashes. Neither is taken for the slow one."""
    git("tag", "v5.5.0")
    costs = ["1 // a", "broken", "1 + *(volatile int *)0", "1 // b", "30", "30 // c"]
    for number, cost in enumerate(costs):
        (repo / "cost.h").write_text(f"#define COST {cost}\n")
        git("commit", "-qam", f"Change {number}")
    recipe = re.search(r"^    git bisect start.*\n(?:    .*\n)+",
                       (root / "docs/your-interpreter.md").read_text(), re.M)[0]
    recipe = re.sub(r"--threshold.*", "--threshold 150 job.txt", recipe.replace("./lua", "./vm"))
    monkeypatch.setenv("PATH", f"{vmlab_path.parent}:{os.environ['PATH']}")
    said = subprocess.check_output(["sh", "-ec", recipe], cwd=repo, text=True,
                                   stdin=subprocess.DEVNULL)
    assert f"{git('rev-parse', 'main~1')} is the first bad commit" in said
