"""run, disasm and profile."""

import json

import pytest

pytestmark = pytest.mark.sanitized

LIBRARY = """(module
  (func (export "echo") (param i32 i64 f32 f64) (result i32 i64 f32 f64)
    local.get 0 local.get 1 local.get 2 local.get 3)
  (func $divide (export "divide") (param i32) (result i32) (i32.div_s (i32.const 1) (local.get 0)))
  (func (export "count") (param i32) (result i32) (local i32)
    (loop
      (local.set 1 (i32.xor (local.get 1) (local.get 0)))
      (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
    local.get 1))"""

COMMAND = r"""
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++) printf("[%s]", argv[i]);
  const char *names[] = {"GIVEN", "PASSED", "HIDDEN"};
  for (int i = 0; i < 3; i++) printf(" %s", getenv(names[i]) ? getenv(names[i]) : "-");
  FILE *file = fopen("data.txt", "r");
  printf(" %c %c\n", getchar(), file ? fgetc(file) : '-');
  return 7;
}"""


@pytest.fixture
def library(write):
    return write("library.wat", LIBRARY)


def test_a_program_gets_only_what_it_is_given(vmlab, write, monkeypatch):
    write("data.txt", "d")
    monkeypatch.setenv("PASSED", "p")
    monkeypatch.setenv("HIDDEN", "h")
    done = vmlab("run", "--env", "GIVEN=a=b", "--env", "PASSED", "--dir", ".",
                 write("a.c", COMMAND), "--fuel", "two words", "--", input="i", status=7)
    assert done.stdout == "[--fuel][two words][--] a=b p - i d\n"


def test_invoke_prints_a_result_a_line(vmlab, library):
    done = vmlab("run", "--invoke", "echo", library, "0xffffffff", "-9223372036854775808", "0.1",
                 "-0.30000000000000004")
    assert done.stdout.split() == ["-1", "-9223372036854775808", "0.1", "-0.30000000000000004"]


@pytest.mark.parametrize("flags, values, said", [
    ([], [], "--invoke"),
    (["--invoke", "nothing"], [], "'nothing'"),
    (["--invoke", "divide"], [], "takes 1 argument, not 0"),
    (["--invoke", "divide"], ["4294967296"], "i32"),
    (["--invoke", "divide"], ["1.5"], "i32"),
    (["--invoke", "echo"], ["1", "1", "1e39", "1"], "f32"),
])
def test_a_call_that_cannot_be_made_is_our_failure(vmlab, library, flags, values, said):
    assert said in vmlab("run", *flags, library, *values, status=125).stderr


def test_a_trap_names_its_cause_and_function(vmlab, library):
    said = vmlab("run", "--invoke", "divide", library, "0", status=134).stderr
    assert "zero" in said and "function divide" in said


def test_fuel_stops_every_engine_at_the_same_point(vmlab, bench, library, engines, tmp_path):
    call = ["--invoke", "count", library]
    needed = bench(*call, "--", 100).about["workloads"]["library"]["wasm_instructions"]
    for engine in engines[::5]:
        assert vmlab("run", "-e", engine, "--fuel", needed, *call, 100).stdout == "100\n"
        short = vmlab("run", "-e", engine, "--fuel", needed - 1, *call, 100, status=134)
        assert "fuel" in short.stderr


def test_the_window_shift_changes_the_listing(vmlab, engines, vmlab_path):
    windows = [name for name in engines if "window" in name]
    if not windows:
        pytest.skip("this build has no window decoding")
    module = vmlab_path.parent / "workloads" / "calls.wasm"
    usual, four, two = (vmlab("disasm", "-e", windows[0], *shift, module).stdout
                        for shift in ([], ["--window-shift=4"], ["--window-shift=2"]))
    assert usual == four != two


def test_profile_counts_add_up(vmlab, library):
    call = ["--invoke", "count", library, 1000]
    report = json.loads(vmlab("profile", "--json", "--unfused", *call).stdout)
    total = report["dispatches"]
    assert sum(item["runs"] for item in report["opcodes"]) == total
    assert sum(pair["runs"] for pair in report["pairs"]) == total - 1
    assert sum(block["runs"] * len(block["opcodes"]) for block in report["blocks"]) == total
    assert [item["runs"] for item in report["opcodes"] if "xor" in item["opcode"]] == [1000]
    assert max(block["runs"] for block in report["blocks"]) == 1000
    text = vmlab("profile", "--unfused", "--top", "1", *call).stdout
    assert report["opcodes"][0]["opcode"] in text
    assert ", ".join(report["pairs"][0]["opcodes"]) in text


def test_vectors_are_listed_and_counted(vmlab, write, some_engines):
    file = write("vectors.wat", """(module (func (export "sum") (param i32) (result v128)
      (local v128)
      (loop
        (local.set 1 (i32x4.add (local.get 1) (v128.const i32x4 0x11 0x22 0x33 0x44)))
        (local.set 1 (i16x8.q15mulr_sat_s (local.get 1) (local.get 1)))
        (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
      (local.get 1)))""")
    for engine in some_engines:
        listing = vmlab("disasm", "--unfused", "-e", engine, file).stdout
        assert "i32x4_add" in listing and "(i16x8_q15mulr_sat_s)" in listing
        report = json.loads(vmlab("profile", "--json", "--unfused", "-e", engine, "--invoke=sum",
                                  file, 1000).stdout)
        assert sum(item["runs"] for item in report["opcodes"]) == report["dispatches"]
        # In bcmm the operator is an operand of the opcode `vector`.
        assert [item["runs"] for item in report["opcodes"]
                if "i32x4_add" in item["opcode"] or item["opcode"] == "vector"] == [1000], engine
