"""Each study at its smallest. Only exact and simulated figures are checked, never times."""

import json
import math
import re
import shutil

import pytest
from known_results import Page, entries


@pytest.fixture
def study(vmlab, engines, tmp_path):
    """Runs a study, checks that the report tells the same finding, and returns its points."""

    def run(name, *words, needs=()):
        if not set(needs) <= set(engines):
            pytest.skip(f"this build lacks one of {needs}")
        printed = " ".join(vmlab("study", name, "--quick", *words).stdout.split())
        page = vmlab("report", "--format=html", f"vmlab-{name}.json").stdout
        finding = Page(re.search(r'<ul class="answer"><li>(.*?)</li>', page)[1]).text
        assert finding in printed and not re.search(r"\b(nan|inf)\b", printed)
        document = json.loads((tmp_path / f"vmlab-{name}.json").read_text())
        assert all(entry["cycles"] > 0 for entry in document["benchmarks"])
        return {entry["name"]: entry
                for entry in document["benchmarks"] + document["context"]["vmlab"]["untimed"]}

    return run


def test_dispatch_probes_every_loop_and_decoding_and_replays_the_whole_trace(study, engines):
    points = study("dispatch", "calls")
    for engine in engines:
        assert points[f"sequence/{engine.split('/', 1)[1]}/4096"]["padding"] == 0
    real = [name for name in points if name.startswith("real/")]
    assert real
    for name in real:
        replay = points[name.replace("real", "replay")]
        assert replay["dispatches"] == points[name]["dispatches"] + 1


def test_icache_misses_begin_past_the_cache(study, engines):
    points = study("icache", "-e", engines[0], "calls")
    live = points[f"live/{engines[0]}/calls"]
    assert 0 < live["busy_bytes"] <= live["live_bytes"] < live["handler_bytes"]
    if "icache_misses" in points["tour/32-byte handlers/16"]:
        pytest.skip("this machine counts misses in hardware, which is not exact")
    for size in (32, 128, 512):
        small, large = (points[f"tour/{size}-byte handlers/{kib}"] for kib in (16, 64))
        assert small["reduced_icache_misses"] < 10
        assert large["reduced_icache_misses"] >= 512


def test_icache_gives_each_model_a_curve_over_cache_sizes(study, engines):
    if not shutil.which("valgrind"):
        pytest.skip("valgrind is missing")
    points = study("icache", "-e", engines[0], "sha256")
    small, large = (points[f"cache-{kib}K/{engines[0].split('/')[0]}/sha256"] for kib in (1, 32))
    assert small["icache_misses"] > 20 * large["icache_misses"] > 0


def test_scale_grows_the_hot_code_past_the_data_cache(study):
    points = study("scale", "-e", "stack/musttail",
                   needs=[f"stack/musttail/{name}" for name in ("table", "direct", "window8")])
    small, large, dense = (points[f"stack/{name}"]
                           for name in ("direct/10", "direct/100", "table/100"))
    assert large["code_bytes"] / small["code_bytes"] == pytest.approx(10, rel=0.1)
    assert large["dispatches"] == dense["dispatches"]
    window, factored = points["stack/window8/100"], points["stack/window8 factored/100"]
    assert factored["code_bytes"] < window["code_bytes"] < dense["code_bytes"]
    assert factored["dispatches"] == dense["dispatches"] and factored["factoring"] > 0
    if not shutil.which("valgrind"):
        pytest.skip("valgrind is missing")
    assert large["dcache_misses"] > 1.5 * dense["dcache_misses"]
    assert factored["dcache_misses"] != window["dcache_misses"]


def test_stacks_spill_only_when_deep(study):
    points = study("stacks", needs=["stack/musttail/table", "sse/musttail/table"])
    trips = points["i32/sse/1"]["terms"] / 48
    assert points["i32/sse/1"]["spills"] < trips and points["f64/stack/24"]["spills"] < trips
    assert points["f64/sse/24"]["spills"] > points["i32/sse/24"]["spills"] > trips


def test_window_sizes(study):
    points = study("window", "-e", "stack/musttail", "calls",
                   needs=[f"stack/musttail/{name}" for name in ("table", "window8", "window16")])
    narrow, wider, wide = (points[f"{bits}-bit/8/calls"] for bits in (8, 9, 16))
    assert narrow["overruns"] > wider["overruns"] >= wide["overruns"] == 0
    assert "cycles" not in wider
    assert points["8-bit/0/calls"]["overruns"] == 0
    assert points["9-bit/0/calls"]["stream_bytes"] == math.ceil(
        points["8-bit/0/calls"]["stream_bytes"] * 9 / 8)
    table, window, factored = (points[f"{name}/calls"]
                               for name in ("plain/table", "8-bit/4", "8-bit factored/4"))
    assert factored["code_bytes"] < window["code_bytes"] < table["code_bytes"]
    assert factored["dispatches"] == window["dispatches"] and "factoring" not in window
    assert points["8-bit factored/8/calls"]["code_bytes"] <= narrow["code_bytes"]


@pytest.mark.sanitized
def test_predictors_on_a_loop_of_your_own(study, engines, write):
    loop = write("loop.wat", """(module (func (export "_start") (local i32)
      (loop (br_if 0 (i32.ne (i32.const 50000)
        (local.tee 0 (i32.add (local.get 0) (i32.const 1))))))))""")
    point, = study("predictors", "-e", engines[0], loop).values()
    assert point["traced"] == point["dispatches"] >= 50000
    assert point["last_target_threaded_misses"] < 20 and point["history_shared_misses"] < 20


def test_registers_counts_webassembly_as_it_stands(study, write):
    # The code section is a count, a size, no locals, 9 bytes of instructions and the end.
    tiny = write("tiny.wat", """(module (global (mut i32) (i32.const 0)) (func (export "_start")
      global.get 0 i32.const 1 i32.add global.set 0 nop nop))""")
    points = study("registers", tiny, needs=["reg3/musttail/table", "stack/musttail/table"])
    pure = points["code/WebAssembly/tiny"]
    assert pure["code_bytes"] == 13
    assert 0 < points["code/reg3/tiny"]["dispatches"] < pure["dispatches"]


@pytest.mark.sanitized
def test_a_finding_follows_from_the_file(vmlab, write):
    points = (entries("sequence/goto/table/16", 3000, dispatches=1000)
              + entries("sequence/goto/table/4096", 21000, dispatches=1000)
              + entries("real/a/goto/table/w", 10000, dispatches=1000)
              + entries("replay/a/goto/table/w", 3000, dispatches=500))
    write("in.json", json.dumps({"context": {"vmlab": {"format": 1, "study": "dispatch"}},
                                 "benchmarks": points}))
    page = Page(vmlab("report", "--format=html", "in.json").stdout)
    assert page.has_row("goto/table", "3.0", "21.0")
    assert page.has_row("a/goto/table", "10.00", "30%", "60%")
    assert "doubled by 4096 steps" in page.text
    assert re.search(r"more than half on 0 of 1.*more than half on 1 of 1", page.text)


@pytest.mark.sanitized
def test_icache_sets_an_interpreters_bytes_against_its_speed(vmlab, write):
    points = (entries("live/small/goto/table/w", 6000, handler_bytes=2048)
              + entries("live/large/goto/table/w", 2000, handler_bytes=10240)
              + entries("live/alone/goto/table/other", 10, handler_bytes=1024))
    write("in.json", json.dumps({"context": {"vmlab": {"format": 1, "study": "icache"}},
                                 "benchmarks": points}))
    page = Page(vmlab("report", "--format=html", "in.json").stdout)
    assert ("small/goto/table, has 2.0 KiB of handlers, and takes 3.00 times the cycles of the "
            "largest, large/goto/table") in page.text


@pytest.mark.sanitized
@pytest.mark.parametrize("name", ["dispatch", "icache", "stacks", "window", "predictors",
                                  "registers", "unknown"])
def test_a_study_without_points_states_no_figure(vmlab, write, name):
    write("in.json", json.dumps({"context": {"vmlab": {"format": 1, "study": name}},
                                 "benchmarks": []}))
    assert 'class="answer"' not in vmlab("report", "--format=html", "in.json").stdout


@pytest.mark.sanitized
@pytest.mark.parametrize("words, said", [
    ([], "needs a NAME"),
    (["icahce"], "did you mean 'icache'"),
    (["stacks", "calls"], "takes no FILE"),
    (["predictors", "missing.wasm"], "missing.wasm"),
    (["window", "-o", "nowhere/x.json"], "cannot write"),
])
def test_mistakes_are_named(vmlab, words, said):
    assert said in vmlab("study", *words, status=2).stderr
