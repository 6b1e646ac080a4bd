"""Runs every command of docs/your-interpreter.md, with a small interpreter in the place of Lua."""

import os
import re
import shutil
import subprocess

import pytest

MAKEFILE = """CC = gcc
lua: lvm.c speed.h
\t$(CC) -O2 -w -ffunction-sections -DGOTO -include speed.h lvm.c -o lua
"""
# Stands in for vmlab. It leaves room for a busy machine, and makes the long commands short.
QUICK = """#!/bin/bash
case $1 in
  bench) short=(--repetitions 3) ;;
  gate | compare) short=(--threshold 100) ;;
esac
exec "$VMLAB" "$@" "${short[@]}"
"""
# The same files come from the real hyperfine, which need not be installed.
HYPERFINE = """#!/bin/sh
$4 && echo '{"results": [{"command": "'"$4"'", "times": [0.1, 0.11, 0.1]}]}' > "$3"
"""


@pytest.fixture
def shell(tmp_path, root, vmlab_path, llvm_tool):
    if not shutil.which("make"):
        pytest.skip("make is missing")
    compiler = f'#!/bin/sh\nexec {llvm_tool("clang")} "$@"\n'
    source = (root / "tests/programs/machine.c").read_text().replace(
        "int main(void) {", "int main(void) {\n  spin(IDLE);")
    files = {"bin/vmlab": QUICK, "bin/hyperfine": HYPERFINE, "bin/gcc": compiler,
             "bin/clang": compiler, "lua/makefile": MAKEFILE, "lua/lvm.c": source,
             "lua/speed.h": "#define IDLE 0\n", "lua/tests/primes.lua": "", "lua/.gitignore": "lua"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    people = {f"GIT_{role}_{fact}": "t" for role in ("AUTHOR", "COMMITTER")
              for fact in ("NAME", "EMAIL")}
    settings = {**os.environ, **people, "PATH": f"{tmp_path}/bin:{os.environ['PATH']}",
                "VMLAB": str(vmlab_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def run(script, status=0):
        done = subprocess.run(["bash", "-ec", script], cwd=tmp_path / "lua", env=settings,
                              text=True, stdin=subprocess.DEVNULL, capture_output=True)
        assert done.returncode == status, f"{script}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    return run


def test_the_tour(shell, root, tmp_path):
    prose = "".join((root / "docs/your-interpreter.md").read_text().split("```")[::2])
    rank, audit, gate, orders, explain, bisect, history, hyperfine = re.findall(
        r"(?:^    .*\n)+", prose, re.M)
    shell("git init -q -b master; git add .; git commit -qm Begin; git tag v5.5.0")
    assert "All the commands print the same" in shell(rank)
    assert "passed" in shell(audit)

    (tmp_path / "lua/speed.h").write_text("#define SLOW\n#define IDLE 5000000\n")
    assert "1 regressed" in shell(gate, status=1)
    assert "spin" in (tmp_path / "lua/gate.md").read_text()
    assert "1 regressed" in shell(orders, status=1)
    assert re.search(r"handler that changed most is \S*OP_MULTIPLY", shell(explain))

    shell("git commit -qam Slower; git commit -q --allow-empty -m Later")
    assert shell("git rev-parse HEAD~").strip() + " is the first bad commit" in shell(bisect)
    shell(history)
    assert "The history of 3 runs" in (tmp_path / "lua/history.html").read_text()
    assert "1 passed" in shell(hyperfine)
