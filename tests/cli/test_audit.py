"""`vmlab audit`, on the engines and on other programs."""

import json
import re
import subprocess

import pytest


def audit_of(program, *words):
    run = subprocess.run([program, "audit", "--json", *words], capture_output=True, text=True)
    return run.returncode, json.loads(run.stdout)


def first_with_loop(engines, loop):
    return next((engine for engine in engines if f"/{loop}/" in engine), None) or pytest.skip(
        f"this build has no {loop} engine")


@pytest.fixture(scope="module")
def miscompiled(vmlab_path):
    """The build in which three engines have the wrong flags; see scripts/miscompiled.lua."""
    path = vmlab_path.with_name("vmlab-miscompiled")
    if not path.exists():
        pytest.skip("scripts/build --tests makes vmlab-miscompiled")
    return path


def test_every_engine_is_what_its_name_says(vmlab, all_engines):
    assert f"{len(all_engines)} of {len(all_engines)} engines are" in vmlab("audit").stdout


@pytest.mark.parametrize("loop", ["switch", "goto", "musttail"])
@pytest.mark.parametrize("order", [1, -1], ids=["first", "last"])
def test_sites_agree_with_another_disassembler(vmlab_path, engines, disassemble, loop, order):
    model = engines[0].split("/")[0]
    engine = first_with_loop([name for name in engines if name.startswith(model)][::order], loop)
    figures = audit_of(vmlab_path, "-e", engine, "--handlers")[1]["engines"][engine]
    prefix = engine.replace("/", "_")
    symbols = disassemble(vmlab_path, prefix)
    jumps = sum(len(re.findall(r"\tjmpq?\t\*", text)) for text in symbols.values())
    assert 0 <= jumps - figures["dispatch_sites"] <= 2  # the entry has its own
    jump = figures["each_handler"]["jump"]
    assert jump["dispatch_sites"] == 1 and 2 <= jump["instructions"] < jump["bytes"]
    if loop == "musttail":
        text = symbols[f"{prefix}_jump"]
        assert jump["instructions"] <= len(re.findall(r"^ +[0-9a-f]+:", text, re.MULTILINE))
    assert figures["each_handler"]["halt"]["instructions"] == 0


@pytest.mark.parametrize("loop, problem", [("goto", "merged dispatch"), ("switch", "should share")])
def test_an_engine_with_the_wrong_flags_fails(miscompiled, engines, loop, problem):
    engine = first_with_loop(engines, loop)
    status, audit = audit_of(miscompiled, "-e", engine)
    assert status == 1 and problem in audit["engines"][engine]["problems"][0]


def test_vector_stacks_that_spill_fail(miscompiled, engines):
    engine = first_with_loop([name for name in engines if name.startswith("sse/")], "musttail")
    status, audit = audit_of(miscompiled, "-e", engine)
    figures = audit["engines"][engine]
    assert status == 1 and figures["vector_stack_accesses"] > 0
    assert "a spill or a call on the hot path" in str(figures["problems"])
    assert "go through the machine stack" in str(figures["problems"])


def test_bench_flags_an_engine_that_fails(miscompiled, engines, tmp_path):
    engine = first_with_loop(engines, "goto")
    output = subprocess.check_output(
        [miscompiled, "bench", "-e", engine, "--counters=time", "--repetitions=1", "--no-native",
         "-o", "out.json", "sieve", "--", "500"], cwd=tmp_path, text=True)
    assert f"{engine} fails the audit" in output
    about = json.loads((tmp_path / "out.json").read_text())["context"]["vmlab"]
    assert about["audit"][engine]["passed"] is False


# ---- Other programs ----

@pytest.fixture(scope="module")
def disassemble(llvm_tool):
    """Gives the text of each function or label whose name starts with `prefix`."""

    def run(path, prefix):
        table = subprocess.check_output([llvm_tool("llvm-nm"), "--print-size", path], text=True)
        ranges = [(int(start, 16), int(start, 16) + int(size, 16))
                  for start, size in re.findall(rf"^(\w+) (\w+) t {prefix}_", table, re.MULTILINE)]
        text = subprocess.check_output(
            [llvm_tool("llvm-objdump"), "-d", "--no-show-raw-insn", path,
             f"--start-address={min(ranges)[0]}",
             f"--stop-address={max(end for _, end in ranges)}"], text=True)
        parts = re.split(r"^[0-9a-f]+ <(.*)>:$", text, flags=re.MULTILINE)
        return {name: text for name, text in zip(parts[1::2], parts[2::2])
                if name.startswith(prefix)}

    return run


def test_a_new_top_lane_does_not_travel_through_an_integer_register(vmlab_path, disassemble,
                                                                    all_engines):
    chosen = [name for name in all_engines if re.match("(sse|avx|cascade)/musttail/", name)]
    if not chosen:
        pytest.skip("this build has no SIMD stack under musttail")
    trip = re.compile(r"vmov[dq]\s+%xmm\d+, (%\w+)\n.*vpinsr[dq]\s+\$0x0, \1")
    for engine in chosen:
        handlers = disassemble(vmlab_path, engine.replace("/", "_"))
        assert handlers and not [name for name, text in handlers.items() if trip.search(text)]


@pytest.fixture(scope="module")
def loops(root, compile_c):
    def build(*flags):
        return compile_c(root / "tests/programs/loops.c", "-O2", *flags)

    return build


@pytest.mark.sanitized
@pytest.mark.parametrize("flags", [[], ["-c"], ["-fno-pic", "-no-pie"], ["-fcf-protection"]])
def test_each_kind_of_loop_is_told_apart(vmlab_path, loops, flags):
    program = loops(*flags)
    for symbol, shape in [("run_shared", "shared"), ("run_replicated", "replicated"),
                          ("handle_*", "tail call"), ("main", "none")]:
        assert audit_of(vmlab_path, "--binary", program, "--symbol", symbol)[1]["loop"] == shape


@pytest.mark.sanitized
@pytest.mark.parametrize("how", ["--strip-all", "--strip-sections"])
def test_stripping_loses_only_names(vmlab_path, loops, llvm_tool, tmp_path, how):
    def by_address(program):
        functions = audit_of(vmlab_path, "--binary", program)[1]["functions"]
        return {function["address"]: function for function in functions}

    program = loops()
    subprocess.run([llvm_tool("llvm-objcopy"), how, program, tmp_path / "stripped"], check=True)
    stripped = by_address(tmp_path / "stripped")
    ours = [function for function in by_address(program).values()
            if function["name"].startswith(("run_", "handle_"))]
    assert len(ours) == 13
    for function in ours:
        assert stripped[function["address"]] == {**function, "name": f"sub_{function['address']:x}"}


def test_pythons_loop_is_found(vmlab):
    assert "loop, in _PyEval_EvalFrameDefault, looks" in vmlab(
        "audit", "--binary", "/usr/bin/python3", "--symbol", "_PyEval_*").stdout


@pytest.mark.sanitized
@pytest.mark.parametrize("damage, reason", [
    (lambda elf: b"", "empty"),
    (lambda elf: b"#!/bin/sh\n", "script"),
    (lambda elf: b"\0asm\1\0\0\0", "not an ELF file"),
    (lambda elf: elf[:40], "cut off"),
    (lambda elf: elf[:5000], "cut off"),
    (lambda elf: elf[:18] + b"\xb7\0" + elf[20:], "not for x86-64"),
])
def test_unusable_files(vmlab, loops, tmp_path, damage, reason):
    (tmp_path / "file").write_bytes(damage(loops().read_bytes()))
    assert reason in vmlab("audit", "--binary", "file", status=2).stderr


def test_an_unknown_symbol(vmlab, loops):
    assert "no function 'x'" in vmlab("audit", "--binary", loops(), "--symbol=x", status=2).stderr


@pytest.mark.sanitized
@pytest.mark.parametrize("symbol, shared, replicated", [
    ("run_shared", 0, 1), ("run_replicated", 1, 0), ("handle_*", 1, 0), ("main", 1, 1)])
def test_a_shape_can_be_expected(vmlab, loops, symbol, shared, replicated):
    words = ["audit", "--binary", loops(), f"--symbol={symbol}"]
    assert ("FAILED" in vmlab(*words, "--expect=shared", status=shared).stdout) == bool(shared)
    done = vmlab(*words, "--expect=replicated", "--json", status=replicated)
    assert json.loads(done.stdout)["passed"] == (not replicated)
    vmlab(*words, "absent", "--expect=shared", status=2)
