"""The standard form of exceptions, which the test suite at hand does not have."""

import os
import re
import subprocess

import pytest
from standard_exceptions import assemble, convert


@pytest.mark.sanitized
@pytest.mark.parametrize("options", [[], ["--metered", "--factor"], ["--counted", "--unfused"]])
def test_the_standard_form(root, vmlab_path, tmp_path, options):
    text = (root / "tests/programs/exceptions.wast").read_text()
    convert(text, tmp_path / "exceptions.json")
    done = subprocess.run([vmlab_path.parent / "spec", *options, tmp_path / "exceptions.json"],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    commands = len(re.findall(r"^\(", text, re.M))
    assert set(re.findall(r"^\S+/\S+ +(\d+) passed", done.stdout, re.M)) == {str(commands)}


def test_the_assembler_writes_the_standard_bytes():
    module = assemble("""(module (tag $a) (tag $b) (func (block $outer (result exnref)
        (block $inner (try_table (catch $b $inner) (catch_all_ref $outer))) (ref.null exn))
        (throw_ref)))""")
    assert module.endswith(bytes.fromhex("00 0269 0240 1f40 02 000100 0301 0b 0b d069 0b 0a 0b"))


def test_an_uncaught_exception_names_the_function_that_threw(vmlab, write):
    file = write("x.wat", """(module (tag $t) (func $deep throw $t)
        (func (export "_start") call $deep))""")
    assert "uncaught exception in function deep" in vmlab("run", file, status=134).stderr


def test_exceptions_that_nothing_holds_are_freed(vmlab_path, tmp_path):
    (tmp_path / "x.wasm").write_bytes(assemble("""(module (tag $t (param v128 v128 v128 v128))
        (func (export "throw") (param i32) (local v128)
          (loop $again
            (block $held (result exnref)
              (try_table (catch_all_ref $held)
                (throw $t (local.get 1) (local.get 1) (local.get 1) (local.get 1)))
              (unreachable))
            (drop)
            (br_if $again (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))))"""))

    def peak_kib(throws):
        child = subprocess.Popen([vmlab_path, "run", "--invoke=throw", tmp_path / "x.wasm", throws])
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    assert peak_kib("10000000") < peak_kib("1") + 4096
