"""The code that finvil emits: each feature is used, and gives the right result."""

import json
import re

import pytest

from listings import listing_of

pytestmark = pytest.mark.sanitized


@pytest.fixture
def own(engines):
    """One engine for each decoding."""
    found = {name.split("/")[2]: name for name in engines if name.startswith("finvil/")}
    return found or pytest.skip("this build has no finvil engine")


@pytest.fixture
def check(vmlab, write, own):
    """Runs `main` on each decoding for each {arguments: result}, and gives the listing as text."""

    def run(main, results, rest=""):
        write("a.wat", f'(module (memory 1) (func (export "main") {main}) {rest})')
        for engine in own.values():
            for arguments, result in results.items():
                done = vmlab("run", "-e", engine, "--invoke", "main", "a.wat", *arguments.split(),
                             status=134 if result == "trap" else 0)
                assert result == "trap" or done.stdout.split() == str(result).split(), engine
        code = listing_of(vmlab, next(iter(own.values())), "a.wat")
        return re.sub("[{}]", "", "\n".join(line.text for line in code))

    return run


def names(text):
    return [line.split()[0] for line in text.splitlines()]


def test_instructions_have_16_bits(vmlab, vmlab_path, own):
    if "table" not in own:
        pytest.skip("this build has no finvil engine with the table decoding")
    code = listing_of(vmlab, own["table"], vmlab_path.parent / "workloads" / "script.wasm")
    sizes = [line.size for line in code[:-1]]
    assert all(size % 2 == 0 for size in sizes)
    unfused = [line.size for line in code[:-1] if ";" not in line.text]
    assert unfused.count(2) > 0.9 * len(unfused)
    registers = set(re.findall(r"\b[xpb]\d+\b", " ".join(line.text for line in code)))
    assert registers >= {f"{group}{n}" for group in "xp" for n in range(8)} | {"b0", "b1", "b2"}
    assert all(int(register[1:]) < 8 for register in registers)


@pytest.mark.parametrize("kind, value, code", [
    ("i32", -32, ["const6 x5, -32"]),
    ("i32", -33, ["const8_s x0, -33", "copy x5, x0"]),
    ("i32", 0x12345678, ["const8_u x0, 18; ldi x0, 52; ldi x0, 86; ldi x0, 120"]),
    ("i64", -1000, ["const8_s x0, -4; ldi x0, 24"]),
    ("i64", 1 << 40, [f"literal x5, {1 << 40}"]),
    ("f32", 2.5, ["f32_const x0, 2.5"]),
    ("f64", -0.0625, ["f64_const x0, -0.0625"]),
    ("f64", 7.9375, ["f64_const x0, 7.9375"]),
    ("f32", 8, ["const8_u x0, 65; ldi x0, 0; ldi x0, 0; ldi x0, 0"]),
    ("f64", "-0", [f"literal x5, {-1 << 63}"]),
])
def test_constants(check, kind, value, code):
    text = check(f"(result {kind}) ({kind}.const {value})", {"": value})
    assert text.splitlines()[:len(code)] == code


@pytest.mark.parametrize("access, value, loads", [
    *[("", sign * 0x12345678 >> shift, 4 - shift // 8) for sign in (1, -1) for shift in (0, 8, 16)],
    *[("i32.load", 0x01020304 >> shift, 4 - shift // 8) for shift in (0, 8, 16)],
])
def test_a_run_of_incremental_loads_is_one_dispatch(vmlab, write, own, access, value, loads):
    body = f"({access} (i32.const {value}))" if access else f"(i32.const {value})"
    module = write("a.wat", f'(module (memory 260) (func (export "main") (result i32) {body}))')
    for engine in own.values():
        words = ["-e", engine, "--invoke", "main", module]
        assert int(vmlab("run", *words).stdout) == (0 if access else value)
        counts = [json.loads(vmlab("profile", "--json", *flags, *words).stdout)["dispatches"]
                  for flags in ([], ["--unfused"])]
        assert counts == [4, 3 + loads]


@pytest.mark.parametrize("count", [31, 32, 42])
def test_a_jump_still_reaches_over_fusions_that_take_a_prefix(check, count):
    steps = "(local.set 1 (i32.xor (local.get 1) (i32.const -1000)))" * count
    check(f"""(param i32) (result i32) (local i32)
        (block (br_if 0 (local.get 0)) {steps} {steps}) (local.get 1)""", {"0": 0, "1": 0})


@pytest.mark.parametrize("start, step, test, opcode, trips", [
    (0, 4, "i32.ne (local.get 1) (local.get 0)", "p_inc_ne", 6),
    (30, -2, "i32.ne (local.get 0) (local.get 1)", "p_dec_ne", 3),
    (-8, 16, "i32.lt_s (local.get 1) (local.get 0)", "p_inc_lt_s", 2),
    (0, 1, "i32.gt_u (i32.const 300) (local.get 1)", "p_inc_lt_u", 300),
    (21, -3, "local.get 1", "p_count", 7),
])
def test_counted_loops(check, start, step, test, opcode, trips):
    text = check(f"""(param i32) (result i64) (local i32 i64) (local.set 1 (i32.const {start}))
        (loop (local.set 2 (i64.add (local.get 2) (i64.const 1)))
              (local.set 1 (i32.add (local.get 1) (i32.const {step}))) (br_if 0 ({test})))
        (local.get 2)""", {"24": trips})
    assert f"{opcode} jump_if_b0" in " ".join(names(text))


@pytest.mark.parametrize("join, lower, upper, opcode, answers", [
    ("and", "ge_u", "lt_u", "p_inx", "0 1 1 0 0"),
    ("and", "ge_u", "le_u", "p_ini", "0 1 1 1 0"),
    ("or", "lt_u", "ge_u", "p_inx", "1 0 0 1 1"),
    ("or", "lt_u", "gt_u", "p_ini", "1 0 0 0 1"),
])
def test_range_checks(check, join, lower, upper, opcode, answers):
    text = check(f"""(param i32 i32 i32) (result i32)
        (i32.{join} (i32.{lower} (local.get 0) (local.get 1))
                    (i32.{upper} (local.get 0) (local.get 2)))""",
                 {f"{n} 5 9": answer for n, answer in zip((4, 5, 8, 9, -1), answers.split())})
    assert opcode in names(text) and "b_and" not in names(text)


def test_a_range_check_that_a_compiler_has_folded(check):
    text = check("""(param i32) (result i32) (local i32)
        (loop (if (i32.lt_u (i32.add (local.get 1) (i32.const -48)) (i32.const 10))
                (then (i32.store (i32.const 0) (i32.add (i32.load (i32.const 0)) (local.get 1)))))
              (br_if 0 (i32.ne (local.tee 1 (i32.add (local.get 1) (i32.const 1))) (local.get 0))))
        (i32.load (i32.const 0))""", {"200": sum(range(48, 58))})
    assert "p_inx" in names(text)


def test_a_condition_waits_in_a_predicate_for_its_conditional_copies(check):
    text = check("""(param i32 i32) (result i32) (local i32)
        (local.set 2 (i32.and (i32.lt_s (local.get 0) (local.get 1))
                              (i32.ne (local.get 0) (i32.const 3))))
        (i32.sub (select (local.get 0) (local.get 1) (local.get 2))
                 (select (i32.const 20) (i32.const 30) (local.get 2)))""",
                 {"1 2": -19, "3 4": -26, "2 1": -29})
    assert "b_and" in names(text) and len(re.findall(r"copy_(if|unless) x., x., b2", text)) == 2


@pytest.mark.parametrize("sign, remainder, results", [
    ("u", "i32.rem_u (local.get 0) (local.get 1)", {"47 10": "4 7", "1 0": "trap"}),
    ("s", "i32.sub (local.get 0) (i32.mul (local.get 2) (local.get 1))",
     {"-47 10": "-4 -7", "-2147483648 -1": "trap"}),
])
def test_one_divrem_gives_both_results(check, sign, remainder, results):
    text = check(f"""(param i32 i32) (result i32 i32) (local i32 i32)
        (local.set 2 (i32.div_{sign} (local.get 0) (local.get 1))) (local.set 3 ({remainder}))
        (local.get 2) (local.get 3)""", results)
    assert [name for name in names(text) if re.search("div|rem|mul", name)] == [f"divrem_{sign}"]


def test_windows_overlap_so_a_call_copies_nothing(check):
    text = check("""(param i32 i32) (result i32)
        (i32.xor (call 1 (i32.const 20) (i32.const 3) (i32.const 2)) (local.get 1))""", {"0 1": 35},
                 """(func (param i32 i32 i32) (result i32)
        (i32.mul (i32.sub (local.get 0) (local.get 1)) (local.get 2)))""")
    assert re.sub("call .*", "call", text).splitlines() == [
        "const6 x2, 2", "const6 x1, 3", "const6 x0, 20", "call", "xor x5, x0, x6", "return",
        "sub x4, x5, x6", "mul x5, x4, x7", "return"]


@pytest.mark.parametrize("offset, code", [
    (28, []), (36, ["p_offset"]), (1001, ["p_const8", "p_offset_by"])])
def test_an_offset_does_not_wrap(check, offset, code):
    text = check(f"(param i32) (result i32) (i32.load offset={offset} (local.get 0))",
                 {"0": 77, "-8": "trap"}, f'(data (i32.const {offset}) "M")')
    assert names(text) == ["p_set", *code, "load32", "return"]


def test_a_reused_local_has_a_register_in_each_group(check):
    text = check("""(param i32) (result i32) (local i32)
        (local.set 1 (i32.load (local.get 0))) (i32.store (local.get 1) (i32.const 6))
        (local.set 1 (i32.load8_u (local.get 1))) (i32.mul (local.get 1) (local.get 1))""",
                 {"0": 36})
    assert names(text) == ["p_set", "p_load", "const6", "store32", "load8_u", "mul", "return"]


def filler(count):
    return "(local.set 1 (i32.add (local.get 1) (i32.const 1)))" * count


@pytest.mark.parametrize("count, far", [(240, False), (270, True)])
def test_jumps_near_and_far(vmlab, own, check, count, far):
    text = check(f"""(param i32) (result i32) (local i32)
        (block (loop (br_if 1 (i32.eqz (local.get 0))) {filler(count)}
                     (local.set 0 (i32.shr_u (local.get 0) (i32.const 1))) (br 0)))
        (call 1 (local.get 1))""", {"0": 0, "5": 3 * count},
                 f"""(func (param i32) (result i32) (local i32)
        (block (br_if 0 (i32.ge_s (local.get 0) (i32.const 0))) {filler(count)})
        (i32.add (local.get 0) (local.get 1)))""")
    jumps = [name for name in names(text) if name.startswith("jump")]
    assert len(jumps) == 3 and all(name.endswith("_far") == far for name in jumps)
    assert text.count("(start+") == 3 * far
    counts = {json.loads(vmlab("profile", "--json", "-e", engine, "--invoke", "main", "a.wat",
                               5).stdout)["dispatches"] for engine in own.values()}
    assert len(counts) == 1


def test_a_near_jump_reaches_exactly_its_nine_bits(check):
    def back_jump(count):
        return names(check(f"""(param i32) (result i32) (local i32)
            (loop {filler(count)} (br_if 0 (i32.lt_u (local.get 1) (local.get 0))))
            (local.get 1)""", {"600": 3 * count}))[count + 3:]

    assert "jump_if_far" not in back_jump(255) and "jump_if_far" in back_jump(256)


@pytest.mark.parametrize("count, opcodes", [
    (4, []), (30, ["spill", "reload"]), (600, ["spill_far", "reload_far", "call_far"])])
def test_variables_that_outnumber_the_registers_spill(check, count, opcodes):
    variables = range(1, count + 1)
    sets = "".join(f"(local.set {n} (i64.mul (local.get 0) (i64.const {n})))" for n in variables)
    sums = "".join(f"(i64.add (local.get {n}))" for n in variables)
    text = check(f"(param i64) (result i64) (local {'i64 ' * count}) {sets} (call 1) {sums}",
                 {"3": 1 + 3 * sum(variables)}, "(func (result i64) (i64.const 1))")
    assert set(opcodes) <= set(names(text)) and ("spill" in text) == bool(opcodes)


def test_a_tree_that_outnumbers_the_temporaries_spills(check):
    def tree(height, first):
        if height == 0:
            return f"(i32.const {first})", first
        (left, one), (right, other) = tree(height - 1, first), tree(height - 1, first * 3 % 23)
        if height % 2:
            return f"(i32.sub {left} {right})", one - other
        return f"(i32.xor {left} {right})", one ^ other

    code, value = tree(9, 1)
    assert "spill" in names(check(f"(result i32) {code}", {"": value}))


def test_a_value_stays_live_through_loops_nested_deeper_than_the_analysis_goes(check):
    # Only the outermost loop reads the parameter, and each of the others leads back one level.
    heads = "(loop (br_if 1 (local.get 1))" * 30
    sets = "".join(f"(local.set {n} (i64.const {n}))" for n in range(2, 9))
    sums = "".join(f"(i64.add (local.get {n}))" for n in range(3, 9))
    check(f"""(param i64) (result i64) (local i32 {"i64 " * 7})
        (loop (if (local.get 1) (then (return (local.get 0))))
          {heads} {sets} (local.set 1 (i32.wrap_i64 (local.get 2) {sums})) (br 0) {")" * 30})
        (unreachable)""", {"77": 77})
