"""`vmlab gate`. Verdicts on cycles use differences far beyond any noise."""

import shlex
import shutil
import signal
import subprocess
import time
from xml.etree import ElementTree

import pytest


@pytest.fixture(scope="module")
def steps(root, compile_c):
    return shlex.quote(str(compile_c(root / "tests/programs/steps.c", "-O2")))


@pytest.fixture
def gate(vmlab):
    def run(base, new, *options, status):
        return vmlab("gate", "--base", base, "--new", new, *options, status=status)

    return run


def test_more_work_is_a_regression_and_less_passes(gate, steps):
    short, long = f"{steps} 200000", f"{steps} 3000000"
    assert "regression: 0 passed, 1 regressed" in gate(short, long, status=1).stdout
    assert "pass: 1 passed" in gate(long, short, status=0).stdout
    gate(short, long, "--threshold", 100000, status=0)


def test_sides_run_in_pairs_of_either_order_on_one_cpu(gate, tmp_path):
    def side(name):
        return f"sh -c 'echo {name} $(grep Cpus_allowed_list /proc/self/status) >> log'"

    while not (tmp_path / "log").exists() or len((tmp_path / "log").read_text().splitlines()) < 60:
        gate(side("a"), side("b"), "--threshold", 100000, status=0)
        last_run = (tmp_path / "log").read_text().splitlines()[-18:]
        assert len({line.split()[2] for line in last_run}) == 1
        assert last_run[0].split()[2].isdigit()
    order = "".join(line[0] for line in (tmp_path / "log").read_text().splitlines())
    assert {order[i:i + 2] for i in range(0, len(order), 2)} == {"ab", "ba"}


def test_a_hanging_side_is_undecided_on_time(gate):
    output = gate("true", "sleep 1000", "--max-time", 0.3, status=3).stdout
    assert "time ran out" in output


@pytest.mark.parametrize("base, new, reason", [
    ("true", "sh -c 'kill -SEGV $$'", "the new side was ended by signal 11"),
    ("sh -c 'echo no input >&2; exit 4'", "true", "the base side exited with status 4: no input"),
    ("false", "false", "exited with status 1"),
])
def test_a_failing_side_never_passes(gate, base, new, reason):
    assert reason in gate(base, new, status=1).stdout


def test_a_failing_side_never_passes_on_counts(gate):
    assert "exited with status 1" in gate("true", "false", "--metric=instructions", status=1).stdout


def test_instruction_gate_catches_one_percent_and_passes_identical_commands(gate, steps):
    options = ["--metric", "instructions", "--threshold", 0.5]
    output = gate(f"{steps} 600000", f"{steps} 606100", *options, status=1).stdout
    assert "+1.00%" in output and "no spread" in output
    assert "+0.00%" in gate(f"{steps} 600000", f"{steps} 600000", *options, status=0).stdout


@pytest.mark.parametrize("words, reason", [
    (["--base", "true"], "--base and --new"),
    (["--base", "true", "--new-build", "x"], "--base and --new"),
    (["--base", "true", "--new", "no-such-program"], "no program 'no-such-program'"),
    (["--base", "", "--new", "true"], "--base"),
    (["--base", "true", "--new", "true", "extra"], "quote each COMMAND"),
    (["--base", "true", "--new", "true", "--threshold", "nan"], "--threshold"),
    (["--base", "true", "--new", "true", "--max-time", "0"], "--max-time"),
    (["--base", "true", "--new", "true", "--junit", "no/such.xml"], "no/such.xml"),
    (["--base-build", "true", "--new-build", "true"], "not a working build"),
])
def test_unusable_input(vmlab, words, reason):
    assert reason in vmlab("gate", *words, status=2).stderr


def test_reports_keep_a_sides_words_as_text(gate, tmp_path):
    noisy = r"""sh -c 'printf "<b>|&\033\377" >&2; exit 1'"""
    with pytest.raises(UnicodeDecodeError):  # the terminal gets the bytes as they are
        gate("true", noisy, "--junit=out.xml", "--markdown=out.md", status=1)
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert suite.get("errors") == "1"
    assert suite.find("testcase/error").get("message").endswith("<b>|&??")
    assert rb"\<b\>\|\&" in (tmp_path / "out.md").read_bytes()


def test_ctrl_c_leaves_nothing_behind(vmlab_path, tmp_path):
    side = f"sh -c 'touch {shlex.quote(str(tmp_path))}/started; sleep 1000'"
    with subprocess.Popen([vmlab_path, "gate", "--base", side, "--new", side],
                          env={"TMPDIR": str(tmp_path), "PATH": "/usr/bin:/bin"}) as running:
        while not (tmp_path / "started").exists():
            assert running.poll() is None
            time.sleep(0.01)
        running.send_signal(signal.SIGTERM)
    assert running.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["started"]


# ---- Two builds ----

@pytest.fixture
def gate_builds(vmlab, vmlab_path, engines):
    def run(new, *options, base=(vmlab_path,), status):
        sides = [f"--base-build={path}" for path in base] + [f"--new-build={path}" for path in new]
        return vmlab("gate", *sides, "-e", engines[0], *options, status=status).stdout

    return run


@pytest.fixture
def altered(vmlab_path, tmp_path):
    """Makes a build that runs `script`, in which `real` is the build under test."""

    def make(name, script):
        path = tmp_path / name
        path.write_text(f'#!/bin/sh\nreal() {{ {shlex.quote(str(vmlab_path))} "$@"; }}\n'
                        f'{script}\nreal "$@"\n')
        path.chmod(0o755)
        return path

    return make


def with_cycles(altered, name, cycles, digest="1"):
    return altered(name, f'[ "$1" = sample ] && exec echo {cycles} {digest} estimated')


def test_builds_are_gated_cell_by_cell(gate_builds, vmlab_path, engines):
    output = gate_builds([vmlab_path], "--threshold=1000", "sieve", "calls", "--", 2, status=0)
    assert f"sieve/{engines[0]}" in output and f"calls/{engines[0]}" in output


def test_a_bundled_workload_has_the_size_that_bench_gives_it(gate_builds, vmlab_path, engines,
                                                             bench):
    dispatches = bench("sieve", on=engines[:1]).cells[f"sieve/{engines[0]}"]["dispatches"]
    assert f" {dispatches} " in gate_builds([vmlab_path], "--metric=dispatches", "sieve", status=0)


def test_an_engine_gets_only_workloads_of_its_language(gate_builds, vmlab, vmlab_path, engines,
                                                       cascade_engines):
    output = gate_builds([vmlab_path], "-e", cascade_engines[0], "--metric=dispatches", "sieve",
                         status=0)
    assert "1 passed" in output and f"sieve/{engines[0]}" in output
    refusal = vmlab("gate", "--base-build", vmlab_path, "--new-build", vmlab_path,
                    "-e", cascade_engines[0], "sieve", status=2).stderr
    assert "none of the chosen engines runs WebAssembly" in refusal


@pytest.mark.parametrize("metric", ["dispatches", "instructions", "icache_misses"])
def test_counts_never_fire_on_identical_builds(gate_builds, vmlab_path, tmp_path, metric):
    copy = shutil.copy(vmlab_path, tmp_path / "a-copy-with-a-longer-name")
    options = [f"--metric={metric}", "--threshold=0", "sieve", "--", 500]
    assert "+0.00%" in gate_builds([copy], *options, status=0)


def test_a_count_that_rose_in_one_build(gate_builds, altered):
    inflating = altered("inflating", """
        if [ "$1" = bench ]; then
          real "$@"
          for word; do case $word in --output=*) file=${word#*=};; esac; done
          exec sed -i 's/"dispatches":\\([0-9]\\)/"dispatches":1\\1/' "$file"
        fi""")
    assert "1 regressed" in gate_builds([inflating], "--metric=dispatches", "sieve", status=1)


def test_an_engine_that_one_build_lacks_fails(gate_builds, altered):
    lacking = altered("lacking", '[ "$1" = list ] && exec echo some/other/engine')
    assert "missing from the new build" in gate_builds([lacking], "sieve", status=1)


@pytest.mark.parametrize("cycles, digest, reason", [
    ("100", "2", "different results"), ("nan", "1", "gave no figure"), ("0", "1", "gave no figure"),
])
def test_a_wrong_or_absent_sample_fails(gate_builds, altered, cycles, digest, reason):
    base, new = with_cycles(altered, "base", 100), with_cycles(altered, "new", cycles, digest)
    assert reason in gate_builds([new], "sieve", base=[base], status=1)


def test_layout_luck_is_no_regression(gate_builds, altered):
    usual, unlucky, lucky = (with_cycles(altered, f"b{n}", n) for n in (100, 110, 99))
    options = {"base": [usual] * 4}
    gate_builds([unlucky] * 4, "sieve", **options, status=1)
    assert "undecided" in gate_builds([unlucky] * 3 + [lucky], "--max-time=1.5", "sieve", **options,
                                      status=3)


def test_script_refuses_an_unknown_revision(root):
    run = subprocess.run([root / "scripts/gate", "no-such"], capture_output=True, text=True)
    assert run.returncode == 2 and "no revision 'no-such'" in run.stderr
