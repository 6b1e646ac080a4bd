"""C as people have it: in folders, with flags, and calling what WASI lacks."""

import json
import os
import shlex
import subprocess

import pytest

MAIN = '#include "util.h"\nint main(void) { return helper(); }\n'
PROJECT = {"src/main.c": MAIN, "include/util.h": "int helper(void);\n#define BASE 1\n",
           "src/util.c": '#include "util.h"\nint helper(void) { return BASE + X; }\n'}
FLAGS = "--cflags=-DX=2 -Iinclude"
CALLER = "int helper(void);\nint main(void) { return helper(); }\n"


def giving(value, name="helper"):
    return f"int {name}(void) {{ return {value}; }}\n"


@pytest.fixture
def lay_out(tmp_path):
    def save(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())

    return save


@pytest.fixture
def watched(vmlab, llvm_tool, tmp_path):
    """Runs vmlab with a cache of its own, and returns the C files that were compiled."""
    log, wrapper = tmp_path / "log", tmp_path / "cc"
    wrapper.write_text(f'#!/bin/sh\necho "$@" >>{shlex.quote(str(log))}\n'
                       f'exec {llvm_tool("clang")} "$@"\n')
    wrapper.chmod(0o755)

    def run(*words, status):
        log.write_text("")
        settings = {"VMLAB_CC": str(wrapper), "XDG_CACHE_HOME": str(tmp_path / "cache")}
        vmlab(*words, status=status, env={**os.environ, **settings})
        return sorted(next((word for word in line.split() if word.endswith(".c")), "link")
                      for line in log.read_text().splitlines())

    return run


def test_a_folder_is_one_program_to_every_command(vmlab, bench, lay_out):
    lay_out(PROJECT)
    vmlab("run", FLAGS, "src/", status=3)
    vmlab("run", "--cflags", "'-DX=(2 + 2)'", "--cflags=-I include", "--cflags=", "src", status=5)
    assert "status 3" in vmlab("profile", FLAGS, "src").stderr
    assert "main" in vmlab("disasm", FLAGS, "src").stdout
    done = bench("--cflags=-DX=-1 -Iinclude -O3 -msign-ext -march=x86-64", "src/")
    assert "src/peer/native" in done.cells and not done.failures
    assert "-DX=-1 -Iinclude" in json.dumps(done.about["workloads"])


@pytest.mark.sanitized
def test_only_what_changed_is_compiled_again(watched, lay_out, tmp_path):
    everything = ["link", "src/main.c", "src/util.c"]
    lay_out(PROJECT)
    assert watched("run", FLAGS, "src", status=3) == everything
    lay_out({**PROJECT, "src/unused.h": ""})  # newer files, with the same text
    assert watched("run", FLAGS, "src/", status=3) == []
    before = (tmp_path / "src/util.c").stat()
    lay_out({"src/util.c": PROJECT["src/util.c"].replace("+", "*")})
    os.utime(tmp_path / "src/util.c", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert watched("run", FLAGS, "src", status=2) == ["link", "src/util.c"]
    lay_out({"include/util.h": PROJECT["include/util.h"].replace("1", "3")})
    assert watched("run", FLAGS, "src", status=6) == everything
    lay_out({"src/util.h": PROJECT["include/util.h"].replace("1", "4")})  # hides the other
    assert watched("run", FLAGS, "src", status=8) == everything
    assert watched("run", "--cflags=-DX=3 -Iinclude", "src", status=12) == everything
    for path in (tmp_path / "cache/vmlab/c").iterdir():
        if path.is_file() and path.suffix != ".record":
            path.write_bytes(path.read_bytes()[:-1])
    assert watched("run", FLAGS, "src", status=8) == everything


def test_a_header_that_was_asked_after_is_watched(watched, lay_out):
    lay_out({"a b#$.c": 'int main(void) {\n#if __has_include("extra.h")\nreturn 1;\n#endif\n}'})
    assert watched("run", "a b#$.c", status=0) and not watched("run", "a b#$.c", status=0)
    lay_out({"extra.h": ""})
    watched("run", "a b#$.c", status=1)


def test_c_builds_where_nothing_can_be_kept(vmlab, lay_out, tmp_path):
    lay_out({"a.c": giving(7, "main"), "tmp/file": ""})
    settings = {"XDG_CACHE_HOME": str(tmp_path / "tmp/file"), "TMPDIR": str(tmp_path / "tmp")}
    vmlab("run", "a.c", status=7, env={**os.environ, **settings})
    assert os.listdir(tmp_path / "tmp") == ["file"]


@pytest.mark.parametrize("files, words", [
    ({"all.c": '#include "a.c"\n#include "b.c"\n', "a.c": CALLER, "b.c": giving(7)}, []),
    ({"a.c": '#include "part.c"\n', "part.c": giving(7, "main")}, []),
    ({"main.c": CALLER, "b.c": giving(7), "test.c": '#include "b.c"\n' + giving(1, "main")}, []),
    ({"tool.c": giving(7, "main"), "toolc.c": "int main(int c, char **v) { return 1; }"}, []),
    ({"a.c": giving(7, "main"), "b.c": giving(1, "main"), "win.c": "#error"},
     ["--exclude=b.c", "--exclude=tool-1.0/w*"]),
    ({"a.c": CALLER, "lib/b.c": "extern int n;\n" + giving("n"), "lib/more/c.c": "int n = 7;",
      "tests/t.c": giving(1) + giving(1, "main"), "win/w.c": "#error", ".old/b.c": giving(1)}, []),
    ({"src/a.c": CALLER, "src/b.c": giving(7), "other/b.c": giving(1)}, ["--exclude=other/"]),
    ({"a.c": CALLER.replace("\n", "\r\n"), "n.h": "#define N 7\n",
      "b.c": ('#include "n.h"\n' + giving("N")).encode("utf-16")}, []),
], ids=["amalgamation", "fragment", "main.c", "named as the folder", "excluded", "beneath",
        "all beneath", "saved on Windows"])
def test_which_files_make_the_program(vmlab, lay_out, files, words):
    lay_out({f"tool-1.0/{name}": text for name, text in files.items()})
    vmlab("run", *words, "tool-1.0", status=7)


@pytest.mark.sanitized
def test_the_native_build_has_the_same_files(bench, lay_out, tmp_path):
    lay_out({"v1.2/main.c": CALLER + "int absent(void); int dead(void) { return absent(); }",
             "v1.2/other.c": giving(1, "main"), "v1.2/lib/b.c": giving(0)})
    done = bench("v1.2/.")
    assert "v1.2/peer/native" in done.cells and not done.failures


@pytest.mark.sanitized
@pytest.mark.parametrize("files, words, said", [
    ({"main.c": CALLER, "util.c": giving(0)}, ["main.c", "util.c"],
     "main.c: it needs helper, which is in util.c. Each FILE is a program of its own"),
    ({"main.c": CALLER, "util.c": giving(0)}, ["util.c", "main.c"], "name their folder"),
    ({"a.c": "int fork(void), pipe(int *);\n" + giving("fork() + pipe(0)", "main")}, ["a.c"],
     "C library has fork, pipe. Define them"),
    ({"a.c": '#include <stdio.h>\nint main(void) { FILE *f = popen("ls", "r"); }'}, ["."],
     "C library has popen. Define it"),
    ({"a.c": giving(0, "main"), "b.c": giving(0, "main")}, ["."], "both ./a.c and ./b.c"),
    ({"a.c": CALLER, "b.c": giving(0), "c.c": giving(1)}, ["."], ">>> defined in ./c.c"),
    ({"a.c": CALLER, "x/b.c": giving(0), "y/b.c": giving(1)}, ["."], "./y/b.c define helper"),
    ({"a.c": CALLER, "x/b.c": giving("oops")}, ["."], "could not compile ./x/b.c"),
    ({"a.c": giving(0)}, ["."], "no main function"),
    ({"a.c": ""}, ["--cflags=util.c", "a.c"], "name their folder"),
    ({"a.c": ""}, ["--cflags=-o a.c", "a.c"], "cannot have -o"),
    ({"a.c": ""}, ["--cflags='-DX", "a.c"], "quote is not closed"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_mistake_is_named(vmlab, lay_out, files, words, said):
    lay_out(files)
    assert said in vmlab("bench", *words, status=2).stderr


def test_flags_that_do_nothing_are_pointed_out(vmlab, write):
    module = write("a.wat", '(module (func (export "_start")))')
    assert "--cflags does nothing to a.wat" in vmlab("run", "--cflags=-O3", module).stderr


def test_the_hosts_headers_stay_out(vmlab, lay_out, tmp_path):
    assert os.path.exists("/usr/include/elf.h")
    lay_out({"a.c": "#include <elf.h>\n" + giving(0, "main"), "host/elf.h": ""})
    host = {name: str(tmp_path / "host") for name in ("CPATH", "C_INCLUDE_PATH")}
    said = vmlab("run", "a.c", status=125, env={**os.environ, **host}).stderr
    assert "needs elf.h, which WASI does not have" in said


def test_what_wasi_lacks_of_standard_c_links_and_fails(vmlab, root):
    assert vmlab("run", root / "tests/guests/lacking.c").stderr == ""


def test_setjmp_does_what_it_does_natively(vmlab, root, compile_c, some_engines):
    source = root / "tests/guests/jumps.c"
    expected = subprocess.check_output([compile_c(source, "-O2")], text=True)
    assert expected.endswith("2000 rounds\ndone\n")
    for engine in some_engines:
        assert vmlab("run", "-e", engine, source).stdout == expected, engine
    assert vmlab("run", "--cflags=-O0", source).stdout == expected
