"""bench --peer, with vmlab's own `run` as the outside runtime."""

import shlex

import pytest

pytestmark = pytest.mark.sanitized

CLOCK = r"""
#include <stdio.h>
#include <time.h>
static long long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_REALTIME, &time);
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}
int main(int argc, char **argv) {
  long long start = now();
  while (argc > 1 && now() - start < 200000000) {}
  printf("%lld\n", start);
}"""


@pytest.fixture
def itself(vmlab_path):
    return f"--peer=self={shlex.quote(str(vmlab_path))} run {{}}"


def test_a_peer_runs_the_same_module_with_the_same_arguments(bench, itself, engines):
    done = bench(itself, "calls")
    peer = done.cells["calls/peer/self"]
    assert peer["output_checked"] is True and peer["cycles"] > 0
    assert "dispatches" not in peer
    assert "start_up_time" in peer or "calls/peer/self includes the start" in done.stdout
    assert ("over peer/self" in done.stdout) == ("start_up_time" in peer)
    ours = done.cells[f"calls/{engines[0]}"]
    parts = ["load_time", "lowering_time", "instantiation_time", "cpu_time", "cold_time"]
    assert ours["total_time"] == pytest.approx(sum(ours.get(part, 0) for part in parts), abs=3)


def test_a_short_run_also_counts_our_cold_start(bench, write, vmlab_path, engines):
    module = write("f.wat", '(module (func (export "f") (result i32) (i32.const 1)))')
    done = bench(f"--peer=self={shlex.quote(str(vmlab_path))} run --invoke f", "--invoke=f", module)
    for engine in engines[:2]:
        cell = done.cells[f"f/{engine}"]
        assert cell["cold_time"] >= (-cell["lowering_time"] if engine.endswith("/direct") else 0)
    assert "cannot run an empty program" not in " ".join(done.about["notes"])
    assert "cold_time" not in bench("--invoke=f", module).cells[f"f/{engines[0]}"]


def test_code_that_never_runs_is_charged_only_to_engines_that_lower_it(bench, write, vmlab_path,
                                                                       engines):
    lazy, eager = ([name for name in engines if name.endswith(end)][:1]
                   for end in ("/direct", "/table"))
    if not lazy or not eager:
        pytest.skip("this build lacks a direct or a table engine")
    unused = "(func (param i32)" + "(local.set 0 (i32.mul (local.get 0) (local.get 0)))" * 50 + ")"
    module = write("f.wat", f'(module (func (export "f")) {unused * 4000})')
    words = f"--peer=self={shlex.quote(str(vmlab_path))} run --invoke f", "--invoke=f", module
    cell = bench(*words, on=lazy).cells[f"f/{lazy[0]}"]
    assert -cell["lowering_time"] <= cell["cold_time"] < 0
    assert bench(*words, on=eager).cells[f"f/{eager[0]}"]["cold_time"] >= 0


def test_a_peer_whose_start_up_is_unknown_is_not_compared(bench, write):
    peer = "--peer=picky=sh -c 'case $0 in *idle*) exit 1; esac'"
    done = bench(peer, write("a.wat", '(module (func (export "_start")))'))
    assert "total_time" not in done.cells["a/peer/picky"]
    assert "not compared" in " ".join(done.about["notes"]) and "over peer" not in done.stdout


@pytest.mark.parametrize("command, cause", [
    ("echo", "output differs"),
    ("sh -c 'echo no memory >&2; exit 3'", "status 3: no memory"),
    ("sh -c 'kill -KILL $$'", "signal 9"),
])
def test_a_wrong_peer_fails_alone(bench, engines, command, cause):
    done = bench(f"--peer=bad={command}", "calls", "--", 1, status=1)
    assert list(done.failures) == ["calls/peer/bad"]
    assert cause in done.failures["calls/peer/bad"]
    assert f"calls/{engines[0]}" in done.cells


def test_a_program_that_prints_the_time_is_checked_by_status(bench, write, itself):
    done = bench(itself, "--no-native", write("clock.c", CLOCK))
    assert done.cells["clock/peer/self"]["output_checked"] is False
    assert "exit status alone" in done.stdout


def test_a_program_that_works_by_the_clock_is_not_compared(bench, write, itself, engines):
    done = bench(itself, "--no-native", write("clock.c", CLOCK), "--", "wait", status=1)
    assert "fixed size" in done.failures["clock/peer/self"]
    assert f"clock/{engines[0]}" in done.cells


def test_work_that_a_seed_moves_a_little_is_compared(bench, write):
    # The virtual clock stands in November 2023.
    done = bench(write("seeded.c", """#include <time.h>
        int main(void) {
          for (volatile int left = time(0) > 1710000000 ? 220000 : 200000; left;) left--;
        }"""))
    assert "seeded/peer/native" in done.cells and "10% more work" in " ".join(done.stdout.split())
