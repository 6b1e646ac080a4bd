"""explain, on an interpreter whose counts are known, on our own, and on Python."""

import dis
import json
import re
import shutil
import subprocess
import sys

import pytest

ROUNDS = 1000
RUNS = {"OP_ADD": 3 * ROUNDS, "OP_MULTIPLY": 2 * ROUNDS, "OP_SHIFT": ROUNDS, "OP_FLIP": 4 * ROUNDS,
        "OP_KIND": ROUNDS, "OP_LONG_CALL": ROUNDS, "OP_SHORT_CALL": 2 * ROUNDS, "OP_NESTED": ROUNDS,
        "OP_DIVIDE": 0, "OP_AGAIN": ROUNDS, "OP_HALT": ROUNDS + 1}
# As in wasm3, the handler at the head of a loop is entered by a call, and never by a jump.
CALLED_HEAD = """typedef int handler(void *const *pc);
#define STEP(name) static int name(void *const *pc) { \\
  __asm__ volatile("# " #name); __attribute__((musttail)) return ((handler *)*pc)(pc + 1); }
STEP(head) STEP(a) STEP(b) STEP(c) STEP(d) STEP(e) STEP(f)
static int again(void *const *pc) { return 0; }
void *code[] = {head, a, b, c, d, e, f, again};
void **volatile loop = code;
int main(void) { for (int i = 0; i < 1000; i++) ((handler *)loop[0])(loop + 1); }
"""
MERGED = ["-mllvm", "-tail-dup-pred-size=1", "-mllvm", "-tail-dup-succ-size=1"]


@pytest.fixture(scope="module")
def machine(root, compile_c):
    return lambda *flags: compile_c(root / "tests/programs/machine.c", "-O2", *flags)


@pytest.fixture
def explain(vmlab):
    def run(*commands):
        flags = ["--base", "--new"] if len(commands) == 2 else ["--command"]
        words = [f"{flag}={command}" for flag, command in zip(flags, commands)]
        return json.loads(vmlab("explain", "--json", *words).stdout)

    return run


@pytest.mark.parametrize("flags, shape, first", [
    pytest.param(["-g", *MERGED], "shared", 40, marks=pytest.mark.sanitized),
    (["-g", "-DGOTO", "-fuse-ld=lld"], "replicated", 0),
    (["-s", "-fno-pic", "-no-pie", *MERGED], "shared", 40),
    pytest.param(["-DTAIL"], "tail call", 0, marks=pytest.mark.sanitized),
    (["-DCALL"], "call", 0),
])
def test_each_kind_of_loop_is_counted_exactly(explain, machine, flags, shape, first):
    found = explain(f"env A=b {machine(*flags)}")
    assert found["loop"]["shape"] == shape and found["dispatches"] == sum(RUNS.values())
    handlers = {list(RUNS)[each["opcodes"][0] - first]: each for each in found["handlers"]}
    assert {name: each["runs"] for name, each in handlers.items()} == {
        name: runs for name, runs in RUNS.items() if runs}
    for name, each in handlers.items():
        assert each["name"].endswith(f"opcode {each['opcodes'][0]}" if "-s" in flags else name)

    def beneath(name):
        return handlers[name]["with_callees"]["instructions"] - handlers[name]["instructions"]

    # One function has two callers, which give it unlike work. A nested loop is not counted twice.
    assert 50 * 10 < beneath("OP_LONG_CALL") / ROUNDS < 50 * 14
    assert 10 < beneath("OP_SHORT_CALL") / RUNS["OP_SHORT_CALL"] < 22
    assert beneath("OP_NESTED") / ROUNDS < 25 and beneath("OP_ADD") == 0
    assert sum(each["instructions"] for each in found["functions"]) == found["instructions"]
    assert found["with_callees"]["instructions"] < found["instructions"]


@pytest.mark.parametrize("base, new, name, evidence", [
    (["-g", *MERGED], ["-DSHUFFLE"], "OP_MULTIPLY", "name"),
    (["-s", "-DGOTO"], [], "opcode 1", "opcode"),
    (["-s", *MERGED], ["-DSHUFFLE"], "opcode 42", "runs"),
    (["-s", "-DTAIL"], ["-DSHUFFLE"], "opcode 2", "code"),
])
def test_a_planted_slowdown_is_named(explain, machine, base, new, name, evidence):
    found = explain(machine(*base), machine(*base, *new, "-DSLOW"))
    top, *others = found["handlers"]
    assert (top["name"], top["matched_by"], top["instructions"]) == (
        name, evidence, 7 * RUNS["OP_MULTIPLY"])
    assert all(each["base"] and each["new"] and abs(each["instructions"]) <= each["new"]["runs"]
               for each in others)
    assert found["functions"][0]["base"] and found["functions"][0]["new"]
    assert found["same_output"] and not found["shape_changed"]


@pytest.mark.sanitized
def test_a_slower_callee_and_merged_sites_with_their_cure(vmlab, machine, tmp_path):
    good = machine("-g", "-DGOTO")
    shutil.copy(machine("-g", "-DGOTO", "-DSLOW_CALLEE", *MERGED), tmp_path / "a|b")
    text = vmlab("explain", "--markdown", "--top=2", f"--base={good}", "--new='./a|b'").stdout
    assert re.search(r"handler that changed most is \S*OP\\_LONG\\_CALL: \+10\dk", text)
    assert "function that changed most is spin: +104k" in text
    assert "a\\|b" in text and text.count("\n| ") == 7 + 3 + 3
    flags = re.search(r"changed from replicated .* to shared .*\n.* with (.*) \(for clang", text)[1]
    cured = machine("-DGOTO", *flags.split())
    said = vmlab("audit", "--binary", good, "a|b", cured, "--expect=replicated", status=1).stdout
    assert re.findall(r"(shared|replicated) +(passed|FAILED)", said) == [
        ("replicated", "passed"), ("shared", "FAILED"), ("replicated", "passed")]


def test_a_source_that_was_edited_since_gives_only_lines(explain, root, llvm_tool, tmp_path):
    source = tmp_path / "vm.c"
    shutil.copy(root / "tests/programs/machine.c", source)
    subprocess.run([llvm_tool("clang"), "-O2", "-g", source, "-o", tmp_path / "vm"], check=True)
    line = next(number for number, text in enumerate(source.read_text().splitlines(), 1)
                if "HANDLER(OP_LONG_CALL)" in text)
    source.write_text("\n" + source.read_text())
    assert explain("./vm")["handlers"][0]["name"] == f"vm.c:{line}"


def test_a_handler_that_only_a_call_enters(explain, compile_c, write, tmp_path):
    found = explain(compile_c(tmp_path / write("vm.c", CALLED_HEAD), "-O2"))
    assert {each["name"]: each["runs"] for each in found["handlers"]} == dict.fromkeys(
        ["head", *"abcdef", "again"], 1000)


def test_our_own_engine_agrees_with_its_counting_twin(vmlab, vmlab_path, engines, explain):
    engine = next(name for name in engines if "/musttail/" in name)
    program = ["-e", engine, str(vmlab_path.parent / "workloads/sieve.wasm"), "3000"]
    counted = json.loads(vmlab("profile", "--json", *program).stdout)
    found = explain(" ".join([str(vmlab_path), "run", *program]))
    assert found["dispatches"] == sum(counted[key] for key in ("dispatches", "prefixes", "padding"))
    hottest = max(found["handlers"], key=lambda each: each["runs"])
    assert hottest["runs"] == counted["opcodes"][0]["runs"]


def test_pythons_handlers_are_found(explain):
    found = explain(f"{sys.executable} -S -I -c 'for i in range(30000): ~i'")
    assert found["loop"]["function"] == "_PyEval_EvalFrameDefault"
    runs = {code: each["runs"] for each in found["handlers"] for code in each["opcodes"]}
    assert 30000 <= runs[dis.opmap["UNARY_INVERT"]] < 30100


def test_a_program_without_a_loop_still_has_functions(vmlab, write):
    text = vmlab("explain", "--command=grep -q yes input", "--status=1",
                 "--prepare", "cp source input", "--stdin", write("source", "no")).stdout
    assert "No dispatch loop was found" in text and "By function" in text


@pytest.mark.parametrize("words, said", [
    ([], "either --command"),
    (["--base=true"], "both --base and --new"),
    (["--command", "lua", "x.lua"], "quote each COMMAND"),
    (["--command=true | true"], "a pipe"),
    (["--command=./absent"], "no program"),
    (["--command=false"], "false exited with status 1"),
    (["--command=true", "--prepare=false"], "--prepare exited with status 1"),
    (["--command=sleep 100", "--time-limit=0.1"], "time limit"),
])
def test_what_cannot_be_explained_is_refused(vmlab, words, said):
    done = vmlab("explain", *words, status=2)
    assert said in done.stderr and not done.stdout
