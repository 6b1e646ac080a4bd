"""Features that vmlab lacks are refused by name, and each limit holds at its number."""

import re
import resource
from pathlib import Path

import pytest

import binary
from binary import BLOCK, DROP, END, I32, body, constant, get, module, sized, unsigned, vector

LIMITS_HEADER = (Path(__file__).resolve().parents[2] / "vm/base/limits.h").read_text()
LIMITS = {name: int(number) << int(shift or 0) for name, number, shift in
          re.findall(r"LIMIT_(\w+) =\s+(\d+)(?: << (\d+))?", LIMITS_HEADER)}
MAIN = body(get(0))


@pytest.fixture
def run(vmlab, tmp_path):
    def run_module(contents, **options):
        path = tmp_path / "module"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return vmlab("run", "--invoke", "main", path, 5, **options)

    return run_module


@pytest.mark.sanitized
@pytest.mark.parametrize("feature, contents", [
    ("relaxed SIMD", module([body(b"\xfd\x80\x02" + get(0))])),
    ("threads", "(module (memory 1 1 shared))"),
    ("threads", "(module (memory 1) (func (drop (i32.atomic.load (i32.const 0)))))"),
    ("GC", "(module (type (struct (field i32))))"),
    ("GC", module([body(get(0) + b"\xfb\x1c\xfb\x1d")])),
    ("typed function references", module([MAIN], {binary.GLOBAL: [b"\x63\0\0\xd0\0" + END]})),
    ("memory64", "(module (memory i64 1))"),
    ("multiple memories", "(module (memory 1) (memory 1))"),
    ("component", b"\0asm\x0d\0\1\0"),
], ids=lambda value: value if isinstance(value, str) else "binary")
def test_a_newer_feature_is_refused_by_name(run, feature, contents):
    assert re.search(f"the module needs .*{feature}", run(contents, status=125).stderr)


@pytest.mark.sanitized
@pytest.mark.parametrize("contents", [
    "(func (param v128))", "(func (drop (i32x4.splat (i32.const 0))))",
    "(global v128 (v128.const i64x2 0 0))", "(tag)", "(func try catch_all end)",
    "(func return_call 0)", "(global i32 (i32.add (i32.const 1) (i32.const 2)))"])
def test_text_may_use_the_proposals_that_vmlab_has(run, contents):
    main = '(func (export "main") (param i32) (result i32) local.get 0)'
    assert run(f"(module {contents} {main})").stdout == "5\n"


def imported_functions(count):
    return module([MAIN], {binary.IMPORT: [b"\1a\1b\0\0"] * count,
                           binary.EXPORT: [sized(b"main") + b"\0" + unsigned(count)]})


def exports(count):
    names = [b"main", *(b"%d" % n for n in range(count - 1))]
    return module([MAIN], {binary.EXPORT: [sized(name) + b"\0\0" for name in names]})


def types(more):
    return module([MAIN], {binary.TYPE: [binary.I32_TO_I32, *more]})


# For each limit: a word of its message, and a module that has a given amount.
SHAPES = [
    ("FUNCTION_BYTES", "bytes in a function", lambda n: module([body(b"\1" * (n - 4) + get(0))])),
    ("TYPES", "types", lambda n: types([b"\x60\0\0"] * (n - 1))),
    ("FUNCTIONS", "functions", lambda n: module([MAIN] * n)),
    ("IMPORTS", "imports", imported_functions),
    ("EXPORTS", "exports", exports),
    ("GLOBALS", "globals", lambda n: module([MAIN], {binary.GLOBAL: [b"\x7f\0\x41\0" + END] * n})),
    ("TABLES", "tables", lambda n: module([MAIN], {binary.TABLE: [b"\x70\0\0"] * n})),
    ("SEGMENTS", "data segments", lambda n: module([MAIN], {binary.DATA: [b"\1\0"] * n})),
    ("SEGMENTS", "element segments", lambda n: module([MAIN], {binary.ELEMENT: [b"\1\0\0"] * n})),
    ("ARITY", "parameters", lambda n: types([b"\x60" + vector([I32] * n) + b"\0"])),
    ("ARITY", "results", lambda n: types([b"\x60\0" + vector([I32] * n)])),
    ("LOCALS", "locals", lambda n: module([body(get(0), n - 1)])),
    ("NESTING", "nested", lambda n: module([body(BLOCK * n + END * n + get(0))])),
    ("OPERANDS", "operands", lambda n: module([body(get(0) * n + DROP * (n - 1))])),
    ("TABLE_ELEMENTS", "table elements",
     lambda n: module([MAIN], {binary.TABLE: [b"\x70\0\1", b"\x70\0" + unsigned(n - 1)]})),
    ("MEMORY_PAGES", "pages", lambda n: module([MAIN], {binary.MEMORY: [b"\0" + unsigned(n)]})),
]


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (256 << 20, 256 << 20))


@pytest.mark.parametrize("limit, word, make", SHAPES, ids=[word for _, word, _ in SHAPES])
def test_a_module_may_reach_a_limit_but_not_pass_it(run, limit, word, make):
    assert run(make(LIMITS[limit])).stdout == "5\n"
    refusal = run(make(LIMITS[limit] + 1), status=125, preexec_fn=cap_memory).stderr
    assert word in refusal and str(LIMITS[limit]) in refusal.replace(",", "")


def test_a_file_past_the_size_limit_is_refused_unread(vmlab, tmp_path):
    with open(tmp_path / "large.wasm", "wb") as file:
        file.write(binary.HEADER)
        file.truncate(LIMITS["MODULE_BYTES"] + 1)
    refusal = vmlab("run", "large.wasm", status=125, preexec_fn=cap_memory).stderr
    assert f"limit of {LIMITS['MODULE_BYTES'] >> 20} MiB" in refusal


def test_a_small_module_cannot_ask_for_much_work(run):
    bulky = module([body(get(0), LIMITS["LOCALS"] - 1)] * 5000)
    assert "limit" in run(bulky, status=125, preexec_fn=cap_memory).stderr


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 7, 9, 10, 11])
def test_a_section_that_claims_billions_of_items_allocates_nothing(run, number):
    claim = binary.HEADER + bytes([number]) + sized(unsigned(2**32 - 1) + b"\0" * 8)
    assert "out of memory" not in run(claim, status=125, preexec_fn=cap_memory).stderr


def test_tables_and_memory_stop_growing_at_their_limits(run):
    def grown(prefix, instruction, amount, extra):
        return run(module([body(prefix + constant(amount) + instruction)], extra)).stdout

    table, memory = {binary.TABLE: [b"\x70\0\1"]}, {binary.MEMORY: [b"\0\1"]}
    assert grown(b"\xd0\x70", b"\xfc\x0f\0", LIMITS["TABLE_ELEMENTS"], table) == "-1\n"
    assert grown(b"", b"\x40\0", LIMITS["MEMORY_PAGES"], memory) == "-1\n"
    assert grown(b"", b"\x40\0", LIMITS["MEMORY_PAGES"] - 1, memory) == "1\n"
