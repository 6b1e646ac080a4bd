"""`vmlab compare`, on vmlab's files and on plain Google Benchmark ones."""

import copy
import json
import math
import random
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

pytestmark = pytest.mark.sanitized

CELL = "w/reg3/goto/table"


def runs(name, key, values, **more):
    return [{"name": name, "run_name": name, "run_type": "iteration", key: value, **more}
            for value in values]


def ours(*entries, **context):
    sources = {"cycles": "estimated", "dispatches": "exact", "reduced_instructions": "simulated"}
    about = {"format": 1, "cpu": "One", "sources": sources, "workloads": {"w": {"xxh3": "aa"}}}
    return {"context": {"vmlab": {**about, **context}}, "benchmarks": sum(entries, [])}


def plain(*entries, **context):
    return {"context": {"num_cpus": 2, "mhz_per_cpu": 3000, **context},
            "benchmarks": sum(entries, [])}


def around(centre, spread=0.004):
    return [centre * (1 + spread * step) for step in range(-4, 5)]


def aggregates(mean, deviation):
    return [{"name": f"b_{name}", "run_name": "b", "run_type": "aggregate", "aggregate_name": name,
             "repetitions": 10, "cpu_time": value, "time_unit": "us"}
            for name, value in [("mean", mean), ("stddev", deviation), ("cv", math.nan)]]


@pytest.fixture
def compare(vmlab, tmp_path):
    def run(base, new, *options, status):
        (tmp_path / "base.json").write_text(json.dumps(base))
        (tmp_path / "new.json").write_text(json.dumps(new))
        done = vmlab("compare", *options, "base.json", "new.json", status=status)
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize("centre, status", [(900, 0), (1001, 0), (1030, 3), (1060, 1)])
def test_timings(compare, centre, status):
    output = compare(ours(runs(CELL, "cycles", around(1000))),
                     ours(runs(CELL, "cycles", around(centre))), status=status)
    assert f"{centre / 10 - 100:+.2f}%" in output


def test_one_disturbed_run_changes_nothing(compare):
    compare(ours(runs(CELL, "cycles", around(1000))),
            ours(runs(CELL, "cycles", around(1000) + [9000])), status=0)


def test_many_noisy_cells_raise_no_alarm(compare):
    noise = random.Random(1)

    def side(centre):
        return plain(*(runs(f"b{i}", "cpu_time", [noise.gauss(centre, 30) for _ in range(10)])
                       for i in range(500)))

    assert " 0 regressed" in compare(side(1000), side(1030), status=3)


def test_a_noisy_file_passes_against_itself(compare):
    noisy = ours(runs(CELL, "cycles", around(1000, 0.1)))
    compare(noisy, noisy, status=0)


@pytest.mark.parametrize("base, new, threshold, status", [
    (1000, 1000, 0, 0), (10**9, 10**9 + 1, 0, 1), (1000, 1010, 0.5, 1), (1000, 1005, 0.5, 0),
    (0, 0, 0, 0), (0, 1, 50, 1),
])
@pytest.mark.parametrize("metric, key",
                         [("dispatches", "dispatches"), ("instructions", "reduced_instructions")])
def test_counts(compare, base, new, threshold, status, metric, key):
    compare(ours(runs(CELL, key, [base])), ours(runs(CELL, key, [new]), cpu="Another"),
            f"--metric={metric}", f"--threshold={threshold}", status=status)


@pytest.mark.parametrize("other, reason", [
    (ours(), "missing from the"),
    (ours(runs(CELL, "cpu_time", [5])), "has no cycles"),
    (ours(runs(CELL, "cycles", [math.nan])), "has no cycles"),
    (ours(runs(CELL, "cycles", [0])), "has no cycles"),
    (ours(failures=[{"name": CELL, "error_occurred": True, "error_message": "trap"}]), "trap"),
    (ours(runs(CELL, "cycles", [5]), partial=True), "cut short"),
])
def test_what_is_absent_on_either_side_never_passes(compare, other, reason):
    whole = ours(runs(CELL, "cycles", [5]))
    assert reason in compare(whole, other, status=1)
    assert reason in compare(other, whole, status=1)


def test_a_counter_that_neither_file_has_never_passes(compare):
    timed = ours(runs(CELL, "cycles", [5]))
    assert "no icache_misses" in compare(timed, timed, "--metric=icache_misses", status=1)


def test_only_picks_cells(compare):
    base = ours(runs(CELL, "cycles", [5]), runs("w/sse/goto/table", "cycles", [5]))
    new = ours(runs(CELL, "cycles", [5]))
    compare(base, new, "--only=*/reg3/*", status=0)
    assert "--only" in compare(base, new, "--only=nothing", status=2)


@pytest.mark.parametrize("change, reason", [
    ({"cpu": "Another"}, "the CPU differs: One against Another"),
    ({"sources": {"cycles": "hardware"}}, "source of cycles differs: estimated against hardware"),
    ({"workloads": {"w": {"xxh3": "bb"}}}, "digest of the workload w differs: aa against bb"),
])
def test_unlike_files_are_refused_unless_forced(compare, change, reason):
    cells = runs(CELL, "cycles", [5])
    assert reason in compare(ours(cells), ours(cells, **change), status=2)
    assert reason in compare(ours(cells), ours(cells, **change), "--force", status=0)


def test_plain_files_from_other_machines_are_refused(compare):
    cells = runs("b", "cpu_time", [5])
    compare(plain(cells), plain(cells, mhz_per_cpu=3010, num_cpus=2.0), status=0)
    compare(plain(cells), plain(cells, mhz_per_cpu=2000), status=0)
    assert "CPU count" in compare(plain(cells), plain(cells, num_cpus=4), status=2)
    assert "source" in compare(plain(cells), ours(cells), status=2)
    assert "times only" in compare(plain(cells), plain(cells), "--metric=dispatches", status=2)


@pytest.mark.parametrize("new, status", [
    (runs("b", "cpu_time", [0.0019], time_unit="s"), 0),
    (runs("b", "cpu_time", [2.5], time_unit="ms"), 1),
    (runs("b", "cpu_time", around(2e6) + [math.nan], time_unit="ns", rate=-math.inf), 0),
    (aggregates(2000, 5), 0),
    (aggregates(2200, 5), 1),
    (aggregates(2200, 900), 3),
    (runs("b", "cpu_time", around(2000), time_unit="us") + aggregates(2000, 20), 0),
    (runs("b", "cpu_time", [0], error_occurred=True, error_message="no device"), 1),
])
def test_plain_files_in_every_shape(compare, new, status):
    compare(plain(runs("b", "cpu_time", around(2), time_unit="ms")), plain(new), status=status)


def test_single_runs_are_judged_with_a_warning(compare):
    output = compare(plain(runs("b/real_time", "real_time", [10], cpu_time=1)),
                     plain(runs("b/real_time", "real_time", [15], cpu_time=1)), status=1)
    assert "+50.00%" in output and "may be noise" in output


def skipped(name):
    return runs(name, "cpu_time", [0], skipped=True, skip_message="needs a GPU")


def test_skipped_benchmarks(compare):
    timed = runs("a", "cpu_time", around(5))
    both = plain(timed, skipped("b"))
    ran = plain(timed, runs("b", "cpu_time", around(5)))
    assert "skipped: on both sides: needs a GPU" in compare(both, both, status=0)
    assert "the new side skipped it" in compare(ran, both, status=1)
    compare(both, ran, status=1)
    compare(both, ran, "--allow-new", status=0)
    assert "nothing was compared" in compare(plain(skipped("b")), plain(skipped("b")), status=1)


def test_new_and_removed_benchmarks(compare):
    kept, other = (runs(name, "cpu_time", around(5)) for name in ("a", "b"))
    assert "--allow-new" in compare(plain(kept), plain(kept, other), status=1)
    assert "1 skipped" in compare(plain(kept), plain(kept, other), "--allow-new", status=0)
    crashed = runs("b", "cpu_time", [0], error_occurred=True)
    compare(plain(kept), plain(kept, crashed), "--allow-new", status=1)
    assert "--except" in compare(plain(kept, other), plain(kept), "--allow-new", status=1)
    compare(plain(kept, other), plain(kept), "--except=x", "--except=b", status=0)
    compare(plain(kept), plain(kept), "--except=*", status=2)


@pytest.mark.parametrize("indexed", [True, False])
def test_benchmarks_of_one_name_are_kept_apart(compare, indexed):
    def family(index, centre):
        return [{**entry, "repetition_index": i, **({"family_index": index} if indexed else {})}
                for i, entry in enumerate(runs("b", "cpu_time", around(centre)))]

    base = plain(family(0, 10), family(1, 1000), family(2, 1000))
    new = [family(0, 30), family(1, 1000), family(2, 1000)]
    output = compare(base, plain(*(reversed(new) if indexed else new)), status=1)
    assert "+200.00%" in output and "b #3" in output and "2 passed" in output


@pytest.mark.parametrize("base_share, new_share, real, status", [
    (0.01, 0.01, 300, 1), (0.01, 0.01, 100, 0), (1, 0.01, 300, 1), (0.5, 1, 100, 1),
])
def test_work_on_other_threads(compare, base_share, new_share, real, status):
    def side(centre, cpu):
        return plain([{**entry, "cpu_time": entry["real_time"] * cpu / centre}
                      for entry in runs("b", "real_time", around(centre))])

    compare(side(100, 100 * base_share), side(real, 100 * new_share), status=status)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_every_encoding_is_read(vmlab, tmp_path, encoding):
    text = json.dumps(plain(runs("caf\u00e9", "cpu_time", around(5))), ensure_ascii=False, indent=1)
    (tmp_path / "a.json").write_text(text)
    (tmp_path / "b.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert "1 passed" in vmlab("compare", "a.json", "b.json").stdout
    assert "caf\u00e9" in vmlab("report", "--format=md", "b.json").stdout


def test_aggregates_are_reported_and_fits_are_not(vmlab, write):
    fit = [{"name": f"fit_{kind}", "run_name": "fit", "aggregate_name": kind}
           for kind in ("BigO", "RMS")]
    write("a.json", json.dumps(plain(aggregates(2, 0.02), fit)))
    text = vmlab("report", "--format=md", "a.json").stdout
    assert "| b | 2000.0 | \u00b10.7% |" in text and "| 10 |" in text and "fit" not in text
    assert vmlab("report", "--format=csv", "a.json").stdout.splitlines()[1:] == [
        "a.json,b,,,,,,,,10,,,,2000"]


def test_reports(compare, tmp_path):
    name = 'b<"é"|&>'
    steady = [runs(f"steady{i}", "cpu_time", around(10)) for i in range(30)]
    output = compare(plain(runs(name, "cpu_time", around(10)), *steady),
                     plain(runs(name, "cpu_time", around(12)), *steady),
                     "--junit=out.xml", "--markdown=out.md", status=1)
    assert "steady" not in output and "30 that did not move" in output
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert (suite.get("tests"), suite.get("failures")) == ("31", "1")
    assert suite.find("testcase[failure]").get("name") == name
    assert r'| b\<"é"\|\&\> | 10 | 12 | +20.00% |' in (tmp_path / "out.md").read_text()


def test_real_files_suit_compare_and_google_benchmarks_own_tool(vmlab, compare, engines, tmp_path):
    for name in "a.json", "b.json":
        vmlab("bench", "-e", engines[0], "--counters=time", "--repetitions=3", "--no-native",
              "-o", name, "sieve", "--", 500)
    vmlab("compare", "--metric=dispatches", "--threshold=0", "a.json", "b.json")
    base = json.loads((tmp_path / "a.json").read_text())
    slower = copy.deepcopy(base)
    for entry in slower["benchmarks"]:
        entry["cycles"] *= 1e9
    compare(base, slower, status=1)

    tool = Path("/usr/share/benchmark/compare.py")
    if not tool.exists():
        pytest.skip("libbenchmark-tools is missing")
    output = subprocess.check_output(["/usr/bin/python3", tool, "--no-color", "benchmarks",
                                      "a.json", "b.json"], cwd=tmp_path, text=True)
    assert output.count(f"sieve/{engines[0]} ") == 3 and "_pvalue" in output
