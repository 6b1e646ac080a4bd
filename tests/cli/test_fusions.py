"""Superinstructions: choosing them, and running with them."""

import json
import re

import pytest

pytestmark = pytest.mark.sanitized

SUM = """(module (func (export "sum") (param $n i32) (result i32) (local $sum i32)
  (loop $again
    (local.set $sum (i32.add (local.get $sum) (i32.mul (local.get $n) (local.get $n))))
    (br_if $again (local.tee $n (i32.add (local.get $n) (i32.const -1)))))
  (local.get $sum)))"""


def profile(*blocks, fillers=()):
    listed = [{"opcodes": text.split(), "runs": runs, "continues": False} for text, runs in blocks]
    return json.dumps({"blocks": listed, "fillers": list(fillers)})


def chosen(done):
    return re.findall(r"^FUSE\d+\((.*)\)$", done.stdout, re.MULTILINE)


def engine_of(engines, model):
    return next((name for name in engines if name.startswith(f"{model}/")), None) or pytest.skip(
        f"this build has no {model} engine")


def test_the_run_that_saves_most_is_chosen(vmlab, write):
    done = vmlab("fuse", "--count=1", write("p.json", profile(("a b c", 100), ("d e", 100))))
    assert chosen(done) == ["a, b, c"]
    assert "0.600 of the dispatches remain" in done.stderr


def test_a_saving_in_two_programs_beats_a_larger_in_one(vmlab, write):
    one = write("one.json", profile(("a b c d", 1), ("x y", 1)))
    other = write("other.json", profile(("e f g h", 1), ("x y", 1)))
    assert chosen(vmlab("fuse", "--count=1", one, other)) == ["x, y"]


def test_a_filler_lets_one_fusion_cover_two_runs(vmlab, write):
    blocks = ("a b c", 1), ("a c", 1)
    plain = vmlab("fuse", "--count=1", write("plain.json", profile(*blocks)))
    filled = vmlab("fuse", "--count=1", write("filled.json", profile(*blocks, fillers="b")))
    assert chosen(plain) == chosen(filled) == ["a, b, c"]
    assert "0.600 of" in plain.stderr and "0.400 of" in filled.stderr


def test_a_check_is_reported_but_does_not_choose(vmlab, write):
    check = write("check.json", profile(("a b", 1), ("x y z x y z", 1)))
    done = vmlab("fuse", "--count=5", "--check", check, write("p.json", profile(("a b", 1))))
    assert chosen(done) == ["a, b"]
    assert "left out check.json: 0.875" in done.stderr


def test_given_fusions_are_not_chosen_again(vmlab, write):
    given = write("given.def", "// Old.\r\nFUSE3(a,\r\n\tb, c)")
    suite = write("p.json", profile(("a b c", 100), ("d e", 100)))
    assert chosen(vmlab("fuse", "--count=2", "--given", given, suite)) == ["d, e"]


@pytest.mark.parametrize("flags, expected", [
    ([], ["a, jump_if, b, call"]),
    (["--branches-last"], ["a, jump_if", "b, call"]),
])
def test_no_fusion_goes_on_past_a_call_or_a_service(vmlab, write, flags, expected):
    suite = write("p.json", profile(("a jump_if b call c service d", 1)))
    assert chosen(vmlab("fuse", *flags, suite)) == expected


@pytest.mark.parametrize("text, said", [
    ("", "p.json"),
    ("{}", "--unfused"),
    (profile(("", 1)), "--unfused"),
    (profile(("a__b c", 1)), "--unfused"),
])
def test_other_files_are_refused(vmlab, write, text, said):
    assert said in vmlab("fuse", write("p.json", text), status=2).stderr


@pytest.mark.parametrize("model", ["stack", "sse", "avx", "fast"])
def test_fusions_save_dispatches(vmlab, write, engines, model):
    words = ["-e", engine_of(engines, model), "--invoke=sum", write("sum.wat", SUM), 100]
    assert vmlab("run", *words).stdout == "338350\n"
    fused, plain = (json.loads(vmlab("profile", "--json", *flags, *words).stdout)
                    for flags in ([], ["--unfused"]))
    assert fused["dispatches"] <= plain["dispatches"] - 100
    assert fused["spills"] == plain["spills"]


def test_a_profile_can_be_chosen_from(vmlab, write, engines):
    words = ["-e", engine_of(engines, "fast"), "--invoke=sum", write("sum.wat", SUM), 100]
    suite = write("sum.json", vmlab("profile", "--json", "--unfused", *words).stdout)
    assert "i32_mul_local" in vmlab("fuse", "--count=1", suite).stdout


def test_fast_fills_in_a_missing_part(vmlab, write, engines):
    module = write("m.wat", """(module (func (export "f") (param i64) (result i32)
      (i32.popcnt (i32.wrap_i64 (i64.rotl (local.get 0) (i64.const 24))))))""")
    engine = engine_of(engines, "fast")
    listing = vmlab("disasm", "-e", engine, module).stdout
    assert re.search(r"i64_rotl_const \{?24}?; i64_tee r2\n", listing)
    assert vmlab("run", "-e", engine, "--invoke=f", module, 7 << 40).stdout == "3\n"


@pytest.mark.parametrize("model", ["stack", "sse", "avx", "fast"])
def test_lists_keep_to_the_rules_of_the_steps(root, model):
    text = (root / "stacks" / model / "fusions.def").read_text()
    fusions = [re.split(r",\s+", parts) for parts in re.findall(r"FUSE\d+\(([^)]*)\)", text)]
    always_leave = {"jump", "jump_table", "call", "call_indirect", "return"}
    assert len(fusions) >= 48
    for parts in fusions:
        assert not always_leave & set(parts[:-1]), parts
        assert not {"service", "fuel", "halt", "pad", "copy_far"} & set(parts), parts
