"""The WebAssembly test suite and the differential tests on every engine, and their runner."""

import re
import subprocess

import pytest

pytestmark = pytest.mark.sanitized

# For each engine. "text" counts the cases about the text format's syntax, which are left out.
SUITES = {
    "wasm-spec": {
        "module": 1125, "register": 18, "action": 155, "assert_return": 21361, "assert_trap": 2354,
        "assert_exhaustion": 15, "assert_exception": 0, "assert_unlinkable": 83,
        "assert_uninstantiable": 34, "assert_invalid": 1475, "assert_malformed": 736, "text": 567},
    "wasm-spec-more": {
        "module": 546, "register": 4, "action": 0, "assert_return": 24465, "assert_trap": 67,
        "assert_exhaustion": 0, "assert_exception": 19, "assert_unlinkable": 0,
        "assert_uninstantiable": 26, "assert_invalid": 795, "assert_malformed": 4, "text": 531},
}
KINDS = [kind for kind in SUITES["wasm-spec"] if kind != "text"]


@pytest.fixture
def runner(vmlab_path):
    return vmlab_path.parent / "spec"


def run(*words):
    return subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def totals(output):
    rows = re.findall(r"^(\w+) +(\d+) passed +(\d+) failed$", output, re.M)
    return {kind: (int(passed), int(failed)) for kind, passed, failed in rows}


@pytest.fixture(params=SUITES)
def check_suite(request, runner, shared):
    def check(engine_count, *options):
        cases = SUITES[request.param]
        done = run(runner, *options, shared / request.param)
        assert done.returncode == 0, done.stdout
        assert totals(done.stdout) == {kind: (cases[kind] * engine_count, 0) for kind in KINDS}
        assert f"{cases['text']} text-syntax cases left out" in done.stdout

    return check


def test_the_suite_passes_on_every_engine(check_suite, engines):
    check_suite(len(engines))


def test_the_suite_passes_with_pauses(check_suite, some_engines):
    chosen = [f"-e{name}" for name in some_engines]
    check_suite(len(chosen), "--metered", "--shift=2", *chosen)


@pytest.mark.parametrize("options", [[], ["--metered", "--shift=5"]], ids=["plain", "metered"])
def test_the_suite_passes_factored(check_suite, engines, options):
    windows = [name for name in engines if "window" in name] or pytest.skip("no window decoding")
    chosen = [f"-e{name}" for name in (windows[::5] if options else windows)]
    check_suite(len(chosen), "--factor", *options, *chosen)


def test_the_suite_passes_lowered_at_once(check_suite, engines):
    """Otherwise a direct engine runs drafts, which have no superinstructions."""
    chosen = [f"-e{name}" for name in engines if name.endswith("/direct")]
    check_suite(len(chosen) or pytest.skip("no direct decoding"), "--eager", *chosen)


def test_the_suite_passes_on_the_counting_engines(check_suite, engines):
    twins = {tuple(name.split("/")[::2]) for name in engines}
    check_suite(len(twins), "--counted", "--unfused")


def test_the_runner_fails_each_kind_of_wrong_claim(runner, engines, tmp_path):
    (tmp_path / "wrong.wast").write_text("""
        (module (func (export "one") (result i32) i32.const 1) (func (export "stop") unreachable)
                (func (export "zero") (result f32) f32.const 0))
        (assert_return (invoke "one") (i32.const 1))
        (assert_return (invoke "one") (i32.const 2))
        (assert_return (invoke "zero") (f32.const -0))
        (assert_return (invoke "zero") (f32.const nan:arithmetic))
        (assert_trap (invoke "one") "unreachable")
        (assert_trap (invoke "stop") "integer overflow")
        (assert_exhaustion (invoke "stop") "call stack exhausted")
        (assert_exception (invoke "stop"))
        (invoke "stop")
        (assert_unlinkable (module) "unknown import")
        (assert_trap (module) "unreachable")
        (assert_invalid (module) "type mismatch")
        (assert_malformed (module binary "\\00asm\\01\\00\\00\\00") "unexpected end")""")
    done = run(runner, "-e", engines[0], tmp_path)
    assert done.returncode == 1
    assert f"wrong.wast:5: {engines[0]}: assert_return one: result 0 is 1" in done.stdout
    assert totals(done.stdout) == {**dict.fromkeys(KINDS, (0, 1)), "module": (1, 0),
                                   "register": (0, 0), "assert_return": (1, 3),
                                   "assert_trap": (0, 2)}


def test_the_runner_judges_each_lane_and_looks_in_subfolders(runner, engines, tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "lanes.wast").write_text("""
        (module (global (export "g") v128 (v128.const i64x2 1 2))
          (func (export "swap") (param v128 i32) (result i32 v128) local.get 1 local.get 0))
        (assert_return (get "g") (v128.const i64x2 1 2))
        (assert_return (get "g") (v128.const i64x2 1 3))
        (assert_return (invoke "swap" (v128.const f32x4 1 -nan nan:0x400001 4) (i32.const 7))
          (i32.const 7) (v128.const f32x4 1 nan:canonical nan:arithmetic 4))
        (assert_return (invoke "swap" (v128.const f32x4 1 -nan nan:0x400001 4) (i32.const 7))
          (i32.const 7) (v128.const f32x4 1 nan:canonical nan:canonical 4))
        (assert_return (invoke "swap" (v128.const f64x2 nan 2) (i32.const 7))
          (i32.const 7) (v128.const f64x2 nan:arithmetic nan:arithmetic))""")
    done = run(runner, "-e", engines[0], tmp_path)
    assert totals(done.stdout)["assert_return"] == (2, 3)
    assert re.findall(r"result (\d) .* in lane (\d)", done.stdout) == [
        ("0", "1"), ("1", "2"), ("1", "1")]


def test_the_runner_refuses_a_folder_without_scripts(runner, tmp_path):
    done = run(runner, tmp_path)
    assert done.returncode == 2 and "no .wast file" in done.stdout


@pytest.mark.parametrize("generator, seed, count", [
    ("lowering", 1, 32), ("csmith", 0, 4), ("csmith-vectors", 0, 3)])
def test_random_programs_agree_with_the_reference(root, runner, generator, seed, count):
    done = run(root / "scripts" / "differential", generator, str(count), "--seed", str(seed),
               "--runner", runner)
    assert done.returncode == 0, done.stdout
    assert f"{count} programs agree" in done.stdout
