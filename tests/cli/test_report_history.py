"""Histories of commands, suites of inputs, and hyperfine's files."""

import json
import random

import pytest
from known_results import Page, entries, known_results

pytestmark = pytest.mark.sanitized

ECHO = """#include <stdio.h>
int main(int argc, char **argv) { printf("%s %d\\n", argv[argc - 1], getchar()); }"""


@pytest.fixture
def store(write):
    return lambda *documents: [write(f"run{i}.json", json.dumps(document))
                               for i, document in enumerate(documents, 1)]


def commit(number, cycles, program=None):
    about = {"format": 1, "cpu": "Test CPU", "sources": {"cycles": "hardware"},
             "commands": {"vm": {"command": "./vm {}", "program_xxh3": program or str(number)}},
             "workloads": {name: {"xxh3": "0"} for name in cycles},
             "revision": {"commit": f"c{number:02}", "subject": f"<b>Change {number}", "time": 5,
                          "ancestors": number, "dirty": False}}
    return {"context": {"vmlab": about}, "benchmarks": [
        entry for name, value in cycles.items() for entry in entries(f"{name}/command/vm", value)]}


def history(level, **facts):
    noise = random.Random(1)
    return [commit(number, {name: 1e8 * level(name, number) * noise.gauss(1, 0.005)
                            for name in ("calls", "tables")}, **facts) for number in range(16)]


def steps_of(page):
    return [row for row in page.rows if len(row) == 7 and row[1] == "vm"]


def test_a_step_is_marked_at_its_commit_and_workload(vmlab, store):
    runs = history(lambda name, number: 1.2 if name == "tables" and number >= 9 else 1)
    random.Random(2).shuffle(runs)
    html = vmlab("report", "--format=html", *store(*runs)).stdout
    mean, tables = steps_of(Page(html))
    assert mean[:3] == ["10. c09", "vm", "(geometric mean)"] and 9 < float(mean[3][:-1]) < 10.5
    assert tables[2] == "tables" and 19 < float(tables[3][:-1]) < 21
    assert tables[5:] == ["<b>Change 9", ""] and html.count(">c09</text>") == 2


def test_noise_and_changed_work_are_no_step(vmlab, store):
    runs = history(lambda name, number: 3 if name == "tables" and number >= 9 else 1)
    for run in runs[9:]:
        run["context"]["vmlab"]["workloads"]["tables"]["xxh3"] = "edited"
    page = Page(vmlab("report", "--format=html", *store(*runs)).stdout)
    assert "No step" in page.text and steps_of(page) == []


def test_a_step_without_a_new_program_is_doubted(vmlab, store):
    runs = history(lambda name, number: 1.2 if number >= 9 else 1, program="same")
    steps = steps_of(Page(vmlab("report", "--format=html", *store(*runs)).stdout))
    assert [step[6] for step in steps] == ["the program's file did not change"] * 3


def test_engines_have_steps_too(vmlab, store):
    runs = [known_results(factor=1.3 if number >= 4 else 1) for number in range(8)]
    page = Page(vmlab("report", "--format=html", *store(*runs)).stdout)
    assert page.has_row("5. run5.json", "a/goto/table", "(geometric mean)", "+30.0%")


# ---- Suites ----

def test_one_module_with_several_inputs(bench, vmlab, write, tmp_path, engines):
    def run(name, *words, **options):
        bench("--no-native", write("echo.c", ECHO), *words, on=engines[:1], **options)
        return (tmp_path / "vmlab-results.json").rename(tmp_path / name)

    def merge(*parts):
        vmlab("merge", "-o", "all.json", *parts)
        document = json.loads((tmp_path / "all.json").read_text())
        names = {entry["name"].split("/")[0] for entry in document["benchmarks"]}
        assert names == set(document["context"]["vmlab"]["workloads"])
        return sorted(names)

    first, second = run("1.json", "--", "tests/a.lua"), run("2.json", "--", "tests/b.lua")
    assert merge(first, second) == ["echo a.lua", "echo b.lua"]
    both = (tmp_path / "all.json").rename(tmp_path / "both.json")
    fed = run("3.json", "--stdin", write("c.txt", "c"))
    named = run("4.json", "--name", "mine", "--", "tests/a.lua")
    assert merge(both, fed, named) == ["echo < c.txt", "echo a.lua", "echo b.lua", "mine"]
    piped = [run(f"{text}.json", input=text) for text in "xy"]
    assert [name[:6] for name in merge(*piped)] == ["echo #"] * 2
    assert "both have the workload" in vmlab("merge", "-o", "no.json", both, first, status=2).stderr
    page = Page(vmlab("report", "--format=html", first, second, named).stdout)
    assert "geometric mean of 3 workloads" in page.text and page.has_row("echo b.lua")
    assert "2 runs, side by side" in vmlab("report", "--format=txt", first, second, first,
                                           second).stdout


# ---- hyperfine ----

def hyperfine(seconds, codes=(0, 0, 0, 0)):
    return {"results": [
        {"command": command, "mean": mean, "stddev": mean / 100, "median": mean, "user": mean / 2,
         "system": mean / 4, "min": 0.99 * mean, "max": 1.01 * mean, "exit_codes": list(codes),
         "times": [mean * factor for factor in (0.99, 1, 1, 1.01)]}
        for command, mean in seconds.items()]}


def test_hyperfine_is_ranked(vmlab, store):
    files = store(hyperfine({"gcc/lua a/b/c.lua": 0.3, "clang/lua <x>": 0.2}))
    page = Page(vmlab("report", "--format=html", *files).stdout)
    assert page.has_row("clang/lua <x>", "1.000", "–", "200.0", "150.0")
    assert page.has_row("gcc/lua a/b/c.lua", "1.500")


@pytest.mark.parametrize("new, status, said", [
    (hyperfine({"lua a": 0.1}), 0, "1 passed"),
    (hyperfine({"new/lua a": 0.15}), 1, "+50.00%"),
    (hyperfine({"lua a": 0.1, "lua b": 0.1}), 1, "missing from the base"),
    (hyperfine({"lua a": 0.01}, codes=(0, 1, 0, 0)), 1, "exited with status 1"),
    (hyperfine({"lua a": 0.01}, codes=(0, None, 0, 0)), 1, "ended by a signal"),
    ({"results": [{"command": "lua a", "times": ["x"]}]}, 1, "has no real_time"),
    ({"results": [7]}, 2, "has no name"),
    ({"benchmarks": [{"name": "lua a", "real_time": 1e8}]}, 2, "one file is hyperfine's"),
])
def test_hyperfine_is_compared(vmlab, store, new, status, said):
    done = vmlab("compare", *store(hyperfine({"lua a": 0.1}), new), status=status)
    assert said in done.stdout + done.stderr
