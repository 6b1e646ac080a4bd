"""Shards, run by GNU parallel and joined again."""

import json
import shlex
import subprocess

import pytest
from known_results import known_results


def shard(index, workload, of=2, **changes):
    document = known_results((workload,))
    document["context"]["vmlab"].update({
        "shard": {"index": index, "of": of}, "commit": "abc",
        "command": f"vmlab bench --shard {index}/{of} -o part-{index}.json one two", **changes})
    return document


@pytest.fixture
def merge(vmlab, write, tmp_path):
    def run(*documents, flags=(), status=0):
        names = [write(f"p{i}.json", json.dumps(one)) for i, one in enumerate(documents, 1)]
        done = vmlab("merge", "-o", "all.json", *flags, *names, status=status)
        assert (tmp_path / "all.json").exists() == (status == 0)
        if status == 0:
            done.about = json.loads((tmp_path / "all.json").read_text())["context"]["vmlab"]
        return done

    return run


def test_shards_under_parallel_give_the_cells_of_one_run(vmlab, vmlab_path, bench, engines,
                                                         tmp_path):
    words = ["--scale=0.01", "--no-native", "calls", "sieve"]
    flags = ["--counters=time", "--repetitions=2", "-e", engines[0], *words]
    command = f"{shlex.quote(str(vmlab_path))} bench --shard {{}}/3 -o part-{{}}.json"
    subprocess.run(["parallel", "--plain", "--halt", "now,fail=1", command, *flags,
                    ":::", "1", "2", "3"],
                   cwd=tmp_path, check=True, stdin=subprocess.DEVNULL, capture_output=True)
    done = vmlab("merge", "-o", "all.json", "part-3.json", "part-1.json", "part-2.json")
    assert "2 workloads" in done.stdout
    merged = json.loads((tmp_path / "all.json").read_text())
    whole = bench(*words, on=engines[:1])

    def facts(document):
        return [[entry[key] for key in ("name", "family_index", "dispatches", "code_bytes")]
                for entry in document["benchmarks"]]

    assert facts(merged) == facts(whole.document)
    about = merged["context"]["vmlab"]
    assert about["workloads"] == whole.about["workloads"]
    assert about["command"] == "vmlab bench " + shlex.join(flags)
    assert not about["partial"] and "shard" not in about


@pytest.mark.sanitized
@pytest.mark.parametrize("parts, said", [
    ([shard(1, "one")], "shard 2 of 2 is missing"),
    ([shard(4, "one", of=4)], "shards 1 to 3 of 4 are missing"),
    ([shard(1, "one"), shard(2, "two", partial=True)], "p2.json is partial"),
    ([shard(1, "one"), shard(1, "one"), shard(2, "two")], "are both shard 1"),
    ([shard(1, "one"), shard(2, "one")], "both have the workload one"),
    ([shard(1, "one"), shard(2, "two", of=3)], "one of 3"),
    ([shard(1, "one"), shard(2, "two", commit="def")], 'differ in "commit"'),
    ([shard(1, "one"), shard(2, "two", command="vmlab bench x y")], "'vmlab bench x y'"),
    ([shard(1, "one"), {"benchmarks": []}], "p2.json is not from vmlab bench"),
])
def test_gaps_repeats_and_strangers_are_refused(merge, parts, said):
    assert said in merge(*parts, status=2).stderr


@pytest.mark.sanitized
def test_an_allowed_gap_is_on_record(merge):
    about = merge(shard(2, "two"), flags=["--allow-gaps"]).about
    assert about["partial"] and "shard 1 of 2 is missing" in about["notes"][0]


@pytest.mark.sanitized
def test_each_machine_and_failure_is_kept(merge):
    failure = {"name": "two/c/goto/table", "error_occurred": True, "error_message": "trap"}
    about = merge(shard(1, "one", notes=["same"]),
                  shard(2, "two", cpu="Other", sources={"cycles": "estimated"}, notes=["same"],
                        failures=[failure])).about
    assert about["cpu"] == "Test CPU and Other"
    assert about["sources"]["cycles"] == "hardware and estimated"
    assert [(part["cpu"], part["workloads"]) for part in about["parts"]] == [
        ("Test CPU", ["one"]), ("Other", ["two"])]
    assert about["failures"] == [failure]
    assert about["notes"][0] == "same" and "differ in their CPU" in about["notes"][1]


@pytest.mark.sanitized
def test_runs_on_different_workloads_join(merge):
    assert "2 workloads" in merge(known_results(("one",)), known_results(("two",))).stdout


def plain(*names, **context):
    return {"context": {"num_cpus": 2, **context}, "benchmarks": [
        {"name": name, "family_index": family, "per_family_instance_index": 0, "iterations": 1,
         "real_time": 5, "cpu_time": 5, "time_unit": "us", "rate": float("nan")}
        for family, name in enumerate(names)]}


@pytest.mark.sanitized
def test_plain_files_join(vmlab, write, tmp_path):
    vmlab("merge", "-o", "all.json", write("1.json", json.dumps(plain("b", "a"))),
          write("2.json", json.dumps(plain("c"))))
    merged = json.loads((tmp_path / "all.json").read_text())
    assert [(entry["name"], entry["family_index"]) for entry in merged["benchmarks"]] == [
        ("b", 0), ("a", 1), ("c", 2)]
    assert "rate" not in merged["benchmarks"][0]
    whole = write("whole.json", json.dumps(plain("a", "b", "c")))
    assert "3 passed" in vmlab("compare", whole, "all.json").stdout


@pytest.mark.sanitized
@pytest.mark.parametrize("other, said", [
    (plain("b", "a"), "both have the benchmark a"),
    (plain("b", num_cpus=4), "differ in their CPU"),
    ({"results": [{"command": "b", "times": [1]}]}, "one is hyperfine's"),
])
def test_plain_files_that_do_not_belong_together(merge, other, said):
    assert said in merge(plain("a"), other, status=2).stderr
