"""The code that bcmm emits, and the size of its interpreter."""

import json
import re

import pytest

from listings import listing_of

MODULE = """(module (memory 1)
  (func (export "main") (param i32) (result i32) (local i32)
    (i32.store offset=8 (i32.const 300) (local.tee 1 (i32.mul (local.get 0) (i32.const -3))))
    (select (i32.load offset=308 (i32.const 0)) (i32.const 70000) (i32.clz (local.get 1)))))"""


@pytest.fixture
def own(engines):
    return [name for name in engines if name.startswith("bcmm/")] or pytest.skip(
        "this build has no bcmm engine")


def test_operators_are_native_tokens_and_the_rest_helpers(vmlab, write, own):
    for engine in own:
        code = listing_of(vmlab, engine, write("a.wat", MODULE))
        assert [re.sub(r"[{}]| r\d+", "", line.text) for line in code] == [
            "fetch", "const8 -3", "native i32_mul", "store",
            "const16 300", "fetch", "offset 8", "native i32_store",
            "const8 0", "offset_far 308", "native i32_load", "const32 70000",
            "fetch", "native i32_clz", "native select", "store", "return"]
        for argument, result in ((-5, 15), (5, 70000)):
            run = vmlab("run", "-e", engine, "--invoke", "main", "a.wat", argument)
            assert run.stdout.split() == [str(result)]


def test_a_native_token_is_one_byte(vmlab, write, own):
    engine = next((name for name in own if name.endswith("/table")), None) or pytest.skip(
        "this build has no bcmm engine with the table decoding")
    code = listing_of(vmlab, engine, write("a.wat", MODULE))
    assert [line.size for line in code if line.name == "native"] == [1] * 5


def test_a_value_that_is_stored_and_fetched_at_once_is_kept(vmlab, write, own):
    write("a.wat", """(module (func (export "main") (param i32) (result i32)
      (local.set 0 (i32.const 3))
      (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))) (local.get 0)))""")
    assert [line.name for line in listing_of(vmlab, own[0], "a.wat")][:7] == [
        "const8", "store", "fetch", "const8", "native", "keep", "jump_if"]  # not across the label


def test_it_has_the_least_handler_code_for_webassembly(vmlab, own, engines):
    rest = own[0].split("/", 1)[1]
    peers = [name for name in engines if name.endswith(rest)]
    if len(peers) < 2:
        pytest.skip("this build has no other model on the same loop and decoding")
    audits = json.loads(vmlab("audit", "--json", "-e", f"*/{rest}").stdout)["engines"]
    assert min(peers, key=lambda name: audits[name]["handler_bytes"]) == own[0]
