"""A guest's stacks, its entry point, its arguments and its folders."""

import json
import os
import subprocess

import pytest

OVERFLOWS = {
    "recursion": "static int f(int n) { volatile char b[4096]; b[n & 4095] = n;"
                 "  return n ? f(n - 1) + b[n & 4095] : 0; }"
                 "int main(int c, char **v) { return f(2100 * c) & 0; }",
    "leaf": "int main(int c, char **v) { volatile char b[9 << 20]; b[c] = 1; return b[c] - 1; }",
    "fill": "int main(int c, char **v) { char b[c * 9 << 20]; __builtin_memset(b, c, sizeof b);"
            "  return ((volatile char *)b)[5] - 1; }",
}
DEEP = """(module (func $down (param i32) (result i32)
    (if (result i32) (local.get 0)
      (then (i32.add (call $down (i32.sub (local.get 0) (i32.const 1))) (i32.const 1)))
      (else (i32.const 0))))
  (export "down" (func $down)))"""


@pytest.mark.parametrize("kind", OVERFLOWS)
def test_a_c_stack_overflow_traps(vmlab, write, kind):
    source = write("big.c", OVERFLOWS[kind])
    said = vmlab("run", source, status=134).stderr
    assert "C stack has overflowed" in said and "--stack-size" in said
    vmlab("run", "--stack-size=10M", source)


def test_the_native_build_gets_the_stack_too(bench, write):
    done = bench("--stack-size=20M", write("big.c", OVERFLOWS["leaf"]))
    assert "big/peer/native" in done.cells


def test_the_call_stack_has_the_size_asked_for(vmlab, write, some_engines):
    call = ["--invoke=down", write("deep.wat", DEEP)]
    assert "--stack-size" in vmlab("run", *call, 1000000, status=134).stderr
    vmlab("run", "--stack-size=16K", *call, 1000, status=134)
    for engine in some_engines:
        assert vmlab("run", "-e", engine, "--stack-size=200M", *call, 1000000).stdout == "1000000\n"
    for size in "8G", "-1", "1.5M", "0", "99999999999999999M":
        assert "needs a size" in vmlab("run", f"--stack-size={size}", *call, status=125).stderr


def test_a_start_function_is_a_whole_program_but_no_workload(vmlab, write):
    module = write("start.wat", "(module (func $main) (start $main))")
    vmlab("run", module)
    assert "not measured" in vmlab("bench", module, status=2).stderr


def test_profile_passes_arguments_as_run_does(vmlab, write, engines):
    source = write("count.c", "int main(int count, char **words) { return count - 1; }")
    assert "status 4" in vmlab("profile", source, "-e", "print(1)", "--help", "-x").stderr
    assert "status 1" in vmlab("profile", source, "--", "--json").stderr
    done = vmlab("profile", source, "1", "--json", "-e", engines[-1])
    assert json.loads(done.stdout)["engine"] == engines[-1] and "status 1" in done.stderr


def test_a_folder_can_have_another_name(vmlab, write, tmp_path):
    source = write("cat.c", '#include <stdio.h>\n'
                            'int main(int c, char **v) { return !fopen(v[1], "r"); }')
    for folder in "host", "odd::name":
        (tmp_path / folder).mkdir()
        write(f"{folder}/file", "")
    vmlab("run", "--dir=host::/data", source, "/data/file")
    vmlab("run", "--dir=host::/data", source, "host/file", status=1)
    vmlab("run", "--dir=odd::name", source, "odd::name/file")
    vmlab("run", "--dir=odd::name::/", source, "/file")
    assert "--dir none:" in vmlab("run", "--dir=none::/", source, status=125).stderr


@pytest.mark.parametrize("call", ["rmdir", "unlink", "mkdir", "rename-from", "rename-file-to",
                                  "rename-folder-to", "link", "symlink"])
def test_a_trailing_slash_means_what_it_does_to_linux(vmlab_path, root, compile_c, tmp_path, call):
    source = root / "tests/guests/entries.c"
    module = compile_c(source, "--target=wasm32-wasi", "--sysroot=/usr")

    def outcome(name, path, *command):
        folder = tmp_path / f"{name}-{path}"
        for made in "kept", "other":
            (folder / made).mkdir(parents=True)
        (folder / "file").touch()
        for link, target in ("link", "kept"), ("to-file", "file"), ("dangling", "none"):
            (folder / link).symlink_to(target)
        said = subprocess.check_output([*command, call, f"{path}/"], cwd=folder)
        return said, sorted(os.listdir(folder))

    for path in "kept", "file", "link", "to-file", "dangling", "new":
        assert outcome("guest", path, vmlab_path, "run", "--dir=.", module) == outcome(
            "native", path, compile_c(source)), path


def test_rights(vmlab, root):
    vmlab("run", "--dir=.", root / "tests/guests/rights.c")


SWAP = """(module (func (export "swap") (param v128 i32 v128) (result v128 i32 v128)
  (local.get 2) (local.get 1) (local.get 0)))"""


@pytest.mark.sanitized
def test_vectors_are_arguments_and_results(vmlab, write):
    call = ["--invoke=swap", write("swap.wat", SWAP)]
    assert vmlab("run", *call, "i16x8:1,0,-1,0,0,2,0,0xffff", 7, "f64x2:1,-2").stdout.split() == [
        "i32x4:0x00000000,0x3ff00000,0x00000000,0xc0000000", "7",
        "i32x4:0x00000001,0x0000ffff,0x00020000,0xffff0000"]
    for wrong in "1", "i32x4:1,2,3", "i64x2:1,2,3", "i16x8:65536,0,0,0,0,0,0,0", "f32x4:1,2,3,x":
        assert "a shape and its lanes" in vmlab("run", *call, wrong, 7, wrong, status=125).stderr
