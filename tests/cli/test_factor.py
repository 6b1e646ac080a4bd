"""--factor, as the commands show it."""

import json
import re

import pytest

PLAIN, WINDOW = "stack/musttail/table", "stack/musttail/window8"


@pytest.fixture(autouse=True)
def needs_engines(engines):
    if not {PLAIN, WINDOW} <= set(engines):
        pytest.skip(f"this build lacks {PLAIN} or {WINDOW}")


@pytest.fixture
def module(vmlab_path):
    return vmlab_path.parent / "workloads" / "json.wasm"


def test_a_run_is_the_same_and_warns_where_it_does_nothing(vmlab, module):
    plain, factored = (vmlab("run", "-e", name, "--factor", module, 3) for name in (PLAIN, WINDOW))
    assert factored.stdout == plain.stdout == vmlab("run", "-e", WINDOW, module, 3).stdout != ""
    assert f"--factor does nothing on {PLAIN}" in plain.stderr and factored.stderr == ""


def test_every_call_leads_to_a_subroutine_that_token_0_ends(vmlab, module):
    listing = vmlab("disasm", "-e", WINDOW, "--factor", module).stdout
    functions, subroutines = listing.split("(subroutines):")
    called = re.findall(r"subroutine {@(\w+)}", functions)
    bodies = re.findall(r"(.*?)token +0 +return\n", subroutines, re.S)
    starts = [re.search(r"^  (\w{6})  (?!.* pad )", body, re.M)[1] for body in bodies]
    assert set(called) == set(starts) and len(called) >= 2 * len(starts) > 0
    assert "subroutine" not in subroutines


def test_profile_counts_its_dispatches_apart(vmlab, module):
    plain, factored = (json.loads(vmlab("profile", "--json", "-e", WINDOW, *flag, module, 3).stdout)
                       for flag in ([], ["--factor"]))
    assert factored["opcodes"] == plain["opcodes"] and "factoring" not in plain
    assert factored["factoring"] > 0 and factored["factoring"] % 2 == 0


def test_a_result_file_says_that_it_was_used(bench, vmlab):
    words = ["--no-native", "--full", "--scale=0.01"]
    plain = bench(*words, "json", on=[PLAIN, WINDOW])
    vmlab("merge", "-o", "plain.json", "vmlab-results.json")
    factored = bench(*words, "--factor", "json", "calls", on=[PLAIN, WINDOW])
    assert factored.about["factor"] is True and "factor" not in plain.about
    table, window = (factored.cells[f"json/{name}"] for name in (PLAIN, WINDOW))
    assert window["code_bytes"] < plain.cells[f"json/{WINDOW}"]["code_bytes"] < table["code_bytes"]
    assert window["dispatches"] == table["dispatches"]
    assert window["factoring"] > table["factoring"] == 0
    refused = vmlab("merge", "-o", "all.json", "plain.json", "vmlab-results.json", status=2)
    assert 'differ in "factor"' in refused.stderr
