"""Files as people save and name them, and files that are not programs."""

import codecs
import gzip
import os

import pytest

import binary

pytestmark = pytest.mark.sanitized

WAT = """;; café
(module (func (export "main") (result i32) ;; the answer
  i32.const 42))
"""

C = """#include <stdio.h>
#include "answer.h"
// café
int main(void) {
  printf("%d é\\n", \\
         ANSWER);
}
"""

SAVED = {
    "mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "dos": lambda text: text.encode() + b"\x1a",
}


@pytest.mark.parametrize("way", SAVED)
def test_wat_however_it_was_saved(vmlab, tmp_path, way):
    (tmp_path / "a.wat").write_bytes(SAVED[way](WAT))
    assert vmlab("run", "--invoke", "main", "a.wat").stdout == "42\n"


@pytest.mark.parametrize("way, name", [("mark", "my work/a b.C"), ("crlf", "-a.c"), ("cr", "a.c"),
                                       ("notepad", 'q"uote/é.c'), (None, "-o $HOME.C")])
def test_c_however_it_was_saved_and_named(vmlab, tmp_path, way, name):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(SAVED[way](C) if way else C.encode())
    (tmp_path / "answer.h").write_text("#define ANSWER 0\n")
    (path.parent / "answer.h").write_text("#define ANSWER 42\n")
    assert vmlab("run", "--", name).stdout == "42 é\n"


@pytest.mark.parametrize("name", ["A.WAT", "two words.wat", "-dash.wat", "misnamed.wasm", "bare"])
def test_wat_under_any_name(vmlab, tmp_path, name):
    (tmp_path / name).write_text(WAT)
    assert vmlab("run", "--invoke", "main", "--", name).stdout == "42\n"


def test_a_module_from_a_pipe(vmlab):
    assert vmlab("run", "--invoke", "main", "/dev/stdin", input=WAT).stdout == "42\n"


def test_ordinary_c_finds_a_native_sized_stack_and_a_clock(vmlab, tmp_path):
    (tmp_path / "a.c").write_text("""#include <time.h>
        main(int count, char **words) {
          volatile char large[4 << 20];
          for (int i = 0; i < sizeof large; i += 4096) large[i] = count;
          return large[8192] + (clock() < 0);
        }""")
    vmlab("run", "a.c", "x", "y", status=3)


MODULE = binary.module([binary.body(binary.get(0))])


@pytest.mark.parametrize("name, contents, cause", [
    ("a.wasm", b"", "empty"),
    ("a.c", b"", "empty"),
    ("a.wat", codecs.BOM_UTF8 + b" \r\n", "empty"),
    ("a.wasm", b"\0as", "cut off"),
    ("a.wasm", MODULE[:-3], "cut off"),
    ("a.wasm", gzip.compress(MODULE, mtime=0), "gzip"),
    ("a.wasm", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ("a.wasm", b"hello", "not a WebAssembly module"),
    ("a.py", b"print(1)", "unknown kind of file"),
    ("a.wat", b"(module\n(fun))", "a.wat:2:2: error"),
    ("a.wat", codecs.BOM_UTF16_LE + b"(\0\0\xd8)\0", "broken UTF-16LE"),
    ("a.c", b"\r\nint main(void) { return x; }", "a.c:2:25: error"),
    ("a.c", b"int f(void) { return 0; }", "no main function"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_file_gets_its_cause(vmlab, tmp_path, name, contents, cause):
    (tmp_path / name).write_bytes(contents)
    done = vmlab("run", name, status=125)
    assert cause in done.stderr and f"vmlab: {name}: " in done.stderr


def test_what_is_no_program_file_gets_its_cause(vmlab, vmlab_path, tmp_path):
    assert "is a folder without C files" in vmlab("run", tmp_path, status=125).stderr
    assert "No such file" in vmlab("run", "absent.wasm", status=125).stderr
    native = vmlab_path.parent / "workloads" / "calls"
    assert "native executable" in vmlab("run", native, status=125).stderr


@pytest.mark.parametrize("name, text, cause", [("a.c", "int main(){}", "clang"),
                                               ("a.wat", WAT, "wabt")])
def test_a_missing_tool_is_named(vmlab, tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    bare = {**os.environ, "PATH": str(tmp_path), "VMLAB_CC": ""}
    assert cause in vmlab("run", name, env=bare, status=125).stderr


def test_a_missing_c_library_is_named(vmlab, tmp_path):
    (tmp_path / "a.c").write_text("int main(void) { return 0; }")
    bare = {**os.environ, "VMLAB_SYSROOT": str(tmp_path)}
    assert "install the package wasi-libc" in vmlab("run", "a.c", env=bare, status=125).stderr
