"""Where finvil switches to its second table of opcodes, and what that saves."""

import json
import re

import pytest

from listings import listing_of

pytestmark = pytest.mark.sanitized

VECTOR_STEP = "(local.set $v (i32x4.add (local.get $v) (local.get $v)))"
SCALAR_STEP = "(local.set $x (i64.mul (local.get $x) (local.get $x)))"


@pytest.fixture
def own(engines):
    found = [name for name in engines if name.startswith("finvil/")]
    if not any(name.endswith("/table") for name in found):
        pytest.skip("this build has no finvil engine with the table decoding")
    return sorted(found, key=lambda name: not name.endswith("/table"))


@pytest.fixture
def loop(write):
    return lambda body: write("a.wat", f"""(module
        (func (export "main") (param $n i32) (result i32) (local $v v128) (local $x i64)
          (local.set $v (v128.const i32x4 1 1 1 1))
          (block (loop {body} (local.set $n (i32.sub (local.get $n) (i32.const 1)))
                       (br_if 1 (i32.eqz (local.get $n))) (br 0)))
          (i32x4.extract_lane 0 (local.get $v))))""")


def counts(vmlab, engine, module, trips):
    done = vmlab("profile", "--json", "-e", engine, "--invoke=main", module, trips)
    return json.loads(done.stdout)


@pytest.mark.parametrize("vectors, scalars, switches, prefixes", [
    (3, 0, 0, 0),  # the switches are outside the loop
    (3, 1, 0, 1),  # a few instructions of the other kind take the prefix
    (1, 3, 0, 1),
    (5, 4, 2, 0),  # and more of them switch
    (4, 5, 2, 0),
])
def test_a_loop_pays_the_least_for_modes(vmlab, own, loop, vectors, scalars, switches, prefixes):
    module = loop(VECTOR_STEP * vectors + SCALAR_STEP * scalars)
    once, twice = (counts(vmlab, own[0], module, trips) for trips in (1, 2))
    overhead = 3  # the count, the jump out and the jump back
    assert twice["dispatches"] - once["dispatches"] == overhead + vectors + scalars + switches
    assert twice["prefixes"] - once["prefixes"] == prefixes


def test_every_engine_runs_and_lists_the_same_instructions(vmlab, own, loop):
    module = loop(VECTOR_STEP * 5 + SCALAR_STEP * 4 + VECTOR_STEP + SCALAR_STEP)
    for engine in own:
        assert vmlab("run", "-e", engine, "--invoke=main", module, 2).stdout == f"{1 << 12}\n"
    by_decoding = {name.split("/")[2]: name for name in own}.values()
    assert len({counts(vmlab, engine, module, 2)["dispatches"] for engine in by_decoding}) == 1
    listings = {" ".join(line.name for line in listing_of(vmlab, engine, module))
                for engine in by_decoding}
    assert len(listings) == 1 and re.search("v_begin.* i32x4_add v_end mul", listings.pop())


def test_a_vector_instruction_has_16_bits_in_its_mode(vmlab, own, loop):
    code = listing_of(vmlab, own[0], loop(VECTOR_STEP * 3 + SCALAR_STEP))
    assert [(line.name, line.size) for line in code if line.name in ("i32x4_add", "mul")] == [
        ("i32x4_add", 2), ("i32x4_add", 2), ("i32x4_add", 2), ("mul", 4)]


@pytest.mark.parametrize("count, far", [(49, False), (52, True)])
def test_a_jump_reckons_with_the_prefixes_of_the_mode(vmlab, own, loop, count, far):
    module = loop((VECTOR_STEP * 3 + SCALAR_STEP) * count)
    assert ("jump_far" in [line.name for line in listing_of(vmlab, own[0], module)]) == far
    assert vmlab("run", "-e", own[0], "--invoke=main", module, 2).stdout == "0\n"
