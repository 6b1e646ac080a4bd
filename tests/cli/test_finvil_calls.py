"""What finvil's windows and allocator must get right in calls, tail calls and exceptions."""

import itertools
import subprocess

import pytest

pytestmark = pytest.mark.sanitized


@pytest.fixture
def check(vmlab_path, engines, tmp_path):
    """Runs a script on every finvil engine, as it is and pausing at every block."""
    if not any(name.startswith("finvil/") for name in engines):
        pytest.skip("this build has no finvil engine")

    def run(script):
        (tmp_path / "a.wast").write_text(script)
        for flags in [], ["--metered"]:
            done = subprocess.run([vmlab_path.parent / "spec", *flags, "-e", "finvil/*", tmp_path],
                                  capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr

    return run


def constants(types):
    return " ".join(f"(v128.const i64x2 {n}1 {n}2)" if kind == "v128" else f"({kind}.const {n}3)"
                    for n, kind in enumerate(types, 1))


def gets(indices):
    return " ".join(f"(local.get {n})" for n in indices)


def test_a_vector_passes_at_every_place_in_the_window_and_across_its_edge(check):
    # Each way takes its arguments backwards, and passes them on forwards to what returns them.
    ways = {
        "call": "{} (call $same) (call $same)",
        "import": "{} (call $other)",
        "tail": "{} (return_call $same)",
        "tail_import": "{} (return_call $other)",
        "element": "{} (return_call_indirect 0 (type $same) (i32.const 0))",
        "other_element": "{} (return_call_indirect 0 (type $same) (i32.const 1))",
        "second_table": "{} (return_call_indirect 1 (type $same) (i32.const 0))",
        "thrown": "(try (result {1}) (do {0} (throw $tag)) (catch $tag))",
    }
    script = ""
    for types in (each for n in (2, 3, 4) for each in itertools.product(["i32", "v128"], repeat=n)):
        forwards, backwards, order = " ".join(types), " ".join(types[::-1]), range(len(types))
        same = f"""(type $same (func (param {forwards}) (result {forwards})))
            (func $same (export "same") (type $same) {gets(order)})"""
        functions = "".join(
            f"""(func ${name} (param {backwards}) (result {forwards})
                  {body.format(gets(order[::-1]), forwards)})
                (func (export "{name}") (param {forwards}) (result {forwards})
                  (call ${name} {gets(order[::-1])}))""" for name, body in ways.items())
        script += f"""(module {same}) (register "other")
            (module (import "other" "same" (func $other (type $same))) {same} {functions}
              (tag $tag (param {forwards})) (table funcref (elem $same $other))
              (table funcref (elem $same)))"""
        script += "".join(f'(assert_return (invoke "{name}" {constants(types)}) {constants(types)})'
                          for name in ways)
    check(script)


@pytest.mark.parametrize("call", [
    "return_call $far {}", "return_call_indirect 0 (type $far) {} (i32.const 0)",
    "return_call_indirect 1 (type $far) {} (i32.const 0)"])
def test_a_far_jump_is_relative_to_the_function_that_a_tail_call_entered(check, call):
    filler = "(local.set 0 (i32.add (local.get 0) (i32.const 1)))" * 300
    check(f"""(module (type $far (func (param i32) (result i32)))
        (table funcref (elem $far)) (table funcref (elem $far))
        (func (export "main") (type $far) ({call.format("(local.get 0)")}))
        (func $far (type $far) (block (br_if 0 (local.get 0)) {filler}) (local.get 0)))
        (assert_return (invoke "main" (i32.const 7)) (i32.const 7))
        (assert_return (invoke "main" (i32.const 0)) (i32.const 300))""")


def test_a_catch_finds_its_window_and_the_variables_that_only_it_reads(check):
    # Only the catch leads to the try's end, and the body is done with every variable by its call.
    sets = "".join(f"(local.set {n} (i64.mul (local.get 0) (i64.const {n})))" for n in range(1, 9))
    sums = "".join(f"(i64.add (local.get {n}))" for n in range(1, 9))
    cases = "".join(f'(assert_return (invoke "main" (i64.const {n})) (i64.const {5 + 36 * n}))'
                    for n in (0, 1, 50))
    check(f"""(module (tag $tag (param i64))
        (func $dive (param i64) (result i64)
          (if (i64.eqz (local.get 0)) (then (throw $tag (i64.const 5))))
          (i64.add (call $dive (i64.sub (local.get 0) (i64.const 1))) (local.get 0)))
        (func (export "main") (param i64) (result i64) (local {"i64 " * 8}) {sets}
          (try (result i64) (do (call $dive (local.get 0)) (unreachable)) (catch $tag)) {sums}))
        {cases}""")


def test_the_vector_mode_outlasts_pauses_and_services_but_not_a_catch_or_a_call(check):
    steps = "(local.set $v (i32x4.add (local.get $v) (v128.const i32x4 1 2 3 4)))" * 12
    check(f"""(module (tag $tag)
        (func $twice (param v128) (result i32) (local v128)
          (local.set 1 (i32x4.add (local.get 0) (local.get 0)))
          (i32x4.extract_lane 3 (i32x4.max_s (local.get 1) (local.get 0))))
        (func (export "main") (param $n i32) (result i32 v128) (local $v v128) (local $sum i32)
          (try (do (loop {steps} (local.set $v (i16x8.neg (i16x8.neg (local.get $v)))) {steps}
                     (local.set $sum (i32.add (call $twice (local.get $v)) (local.get $sum)))
                     {steps}
                     (if (i32.eqz (local.tee $n (i32.sub (local.get $n) (i32.const 1))))
                       (then {steps} (throw $tag)))
                     (br 0)))
               (catch $tag (local.set $sum (i32.mul (local.get $sum) (i32.const 3)))))
          (local.get $sum) (local.get $v)))
        (assert_return (invoke "main" (i32.const 2))
          (i32.const {3 * 8 * (24 + 60)}) (v128.const i32x4 84 168 252 336))""")


def test_vectors_that_outnumber_the_registers_spill(check):
    def tree(height, first):
        if height == 0:
            return f"(local.get {first})", first
        (one, a), (other, b), (mask, c) = (tree(height - 1, (first * k + 1) % 40)
                                           for k in (1, 3, 7))
        if height % 2:
            return f"(v128.bitselect {one} {other} {mask})", a & c | b & ~c
        return f"(i32x4.add {one} (i32x4.sub {other} {mask}))", a + b - c

    sets = "".join(f"(local.set {n} (v128.const i32x4 {n} {n} {n} {n}))" for n in range(40))
    code, value = tree(6, 1)
    check(f"""(module (func (export "main") (result v128) (local {"v128 " * 40}) {sets} {code}))
        (assert_return (invoke "main") (v128.const i32x4 {f"{value} " * 4}))""")
