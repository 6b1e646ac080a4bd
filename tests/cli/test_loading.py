"""Validation is complete although most code is skimmed, on several threads, and never lowered."""

import resource

import pytest

import binary
from binary import ADD, DROP, END, body, constant, get, module, sized

MAIN = body(get(0))
PADDING = (get(0) + DROP) * 8  # the last bytes of a module are never skimmed
BULK = [body((get(0) + constant(1) + ADD + DROP) * 200 + get(0))] * 1000  # 1.2 MB
MEMORY = {binary.MEMORY: [b"\0\1"], binary.GLOBAL: [b"\x7f\0" + constant(0) + END]}


@pytest.fixture
def run(vmlab, tmp_path):
    def run_module(contents, **options):
        path = tmp_path / "module.wasm"
        path.write_bytes(contents)
        return vmlab("run", "--invoke", "main", path, 5, **options)

    return run_module


@pytest.mark.sanitized
@pytest.mark.parametrize("code, said", [
    (b"\x41\x80\x80\x80\x80\x08" + DROP, "integer too large"),
    (b"\x41\xff\xff\xff\xff\x77" + DROP, "integer too large"),
    (b"\x41\x80\x80\x80\x80\x80\0" + DROP, "representation too long"),
    (b"\x42" + b"\x80" * 9 + b"\1" + DROP, "integer too large"),
    (b"\x20\x80\x80\x80\x80\x10" + DROP, "integer too large"),
    (get(1) + DROP, "unknown local 1"),
    (get(0) + b"\x28\3\0" + DROP, "alignment"),
    (get(0) + b"\x28\2\x80\x80\x80\x80\x10" + DROP, "integer too large"),
    (get(0) + b"\x24\0", "immutable"),
    (get(0) + binary.BLOCK + DROP + END, "found nothing"),
    (binary.BLOCK + get(0) + END, "more values"),
    (binary.BLOCK + b"\x0c\1" + END, "found nothing"),
    (b"\x0c\1", "unknown label 1"),
    (get(0) + b"\x42\0" + get(0) + b"\x1b" + DROP, "expected i64, found i32"),
    (b"\x42\0\x10\0" + DROP, "expected i32, found i64"),
    (b"\x10\2", "unknown function 2"),
], ids=lambda value: value if isinstance(value, str) else value.hex())
def test_a_fault_in_a_function_that_never_runs_is_found(run, code, said):
    faulty = body(PADDING + code + PADDING + get(0))
    assert said in run(module([MAIN, faulty], MEMORY), status=125).stderr


@pytest.mark.sanitized
def test_a_number_cannot_run_on_into_the_next_function(run):
    cut_off = sized(b"\0" + PADDING + b"\x41\x80")
    assert "unexpected end" in run(module([MAIN, cut_off, body(PADDING + get(0))]),
                                   status=125).stderr


@pytest.mark.sanitized
@pytest.mark.parametrize("place", [0, 500, 1000])
def test_a_large_module_reports_its_first_fault(run, place):
    bodies = [MAIN, *BULK[:place], body(get(7)), *BULK[place:]]
    assert "unknown local 7" in run(module(bodies), status=125).stderr
    assert "unknown local 7" in run(module([*bodies, body(get(8))]), status=125).stderr
    assert run(module([MAIN, *BULK])).stdout == "5\n"


def test_the_limit_on_values_holds_for_all_threads_together(run):
    bodies = [each for bulk in BULK for each in (bulk, body(get(0), 7000))]
    assert "locals and passed values" in run(module([MAIN, *bodies]), status=125).stderr


def test_a_program_runs_without_room_for_a_lazy_stream(run):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (512 << 20, 512 << 20))

    assert run(module([MAIN]), preexec_fn=limit).stdout == "5\n"
