"""Command lines that could hide a slowdown from `vmlab gate`."""

import json
import os
import re
import shutil
import subprocess

import pytest

LENIENT = "--threshold=100000"


@pytest.fixture(scope="module")
def work(root, compile_c):
    return compile_c(root / "tests/programs/work.c", "-O1", "-D_GNU_SOURCE")


@pytest.fixture
def gate(vmlab, write):
    """With `steps`, that number is the commands' input."""

    def run(base, new, *options, steps=None, **settings):
        feed = ["--stdin", write("job", f"{steps}\n")] if steps else []
        done = vmlab("gate", "--base", base, "--new", new, *feed, *options, **settings)
        return done.stdout + done.stderr

    return run


@pytest.fixture
def count(gate):
    return lambda *words, **settings: gate(*words, "--metric=instructions", **settings)


def figures(output):
    return [int(figure) for figure in re.search(r"^command +(\d+) +(\d+)", output, re.M).groups()]


# ---- The command line ----

@pytest.mark.parametrize("rest", [
    "< job", "<job", "2>/dev/null", "| cat", "&& true", "|| true", "; true", "&", "a \\\n b",
    "a\ntrue", "$JOB", '"$JOB"', "--file=${JOB}", "$(cat job)", "`cat job`", "j*b", "~/job",
    "{a,b}", "# no",
])
def test_shell_syntax_is_refused(gate, vmlab, write, rest):
    write("job", "1")
    said = gate("true", f"true {rest}", status=2)
    assert "no shell" in said and "sh -c" in said and "--stdin" in said
    assert "no shell" in vmlab("bench", f"--peer=x=true {rest}", status=2).stderr


@pytest.mark.parametrize("line", [
    "test '<' = \\<", 'sh -c "test -n $PWD"', "true no-such-* f(x) a#b 5$ {}", "\ntrue\n",
])
def test_what_a_shell_leaves_alone_is_taken(gate, line):
    gate("true", line, LENIENT, status=0)


def test_an_assignment_gets_a_hint(gate):
    assert "env A=1" in gate("A=1 true", "true", status=2)


def test_every_pair_is_a_cell(gate, work):
    output = gate(f"{work} 1", f"{work} 20", "--base", f"{work} 20", "--new", f"{work} 1",
                  steps=3000000, status=1)
    assert re.search(r"command 1 .* regression", output) and re.search(r"command 2 .* pass", output)
    assert "for each --base" in gate("true", "true", "--base=true", status=2)


def test_no_value_is_dropped_silently(gate, vmlab):
    assert "'100000' replaces '1'" in gate("true", "true", "--threshold=1", LENIENT, status=0)
    assert "one value" in gate("true", "true", "--metric=cycles", "--metric=dispatches", status=2)
    for words in ["--binary=/bin/sh", "--binary=/bin/cat"], ["--binary", "/bin/sh", "/bin/cat"]:
        audits = json.loads(vmlab("audit", "--json", *words).stdout)
        assert [audit["file"] for audit in audits] == ["/bin/sh", "/bin/cat"]


def test_status(gate):
    gate("false", "false", "--status=1", LENIENT, status=0)
    assert "exited with status 0" in gate("false", "true", "--status=1", status=1)


def test_cpu(gate, vmlab):
    cpu = max(os.sched_getaffinity(0))
    check = f"grep -qE 'Cpus_allowed_list:.{cpu}$' /proc/self/status"
    gate(check, check, f"--cpu={cpu}", LENIENT, status=0)
    assert "CPU 100000" in gate("true", "true", "--cpu=100000", status=2)
    assert f"to CPU {cpu}" in vmlab("doctor", f"--cpu={cpu}", env={"PATH": ""}).stdout


# ---- Input and output ----

def test_a_redirected_file_or_a_pipe_is_the_input(gate, work, write, tmp_path):
    with open(tmp_path / write("job", "3000000\n")) as job:
        gate(f"{work} 1", f"{work} 20", stdin=job, status=1)
        assert job.read() == "3000000\n"
    gate(f"{work} 1", f"{work} 20", input="3000000\n", status=1)


def test_an_open_pipe_is_left_alone_or_refused(gate, work):
    reader, writer = os.pipe()
    os.write(writer, b"the rest of a script")
    gate("true", "true", LENIENT, stdin=reader, status=0)
    assert os.read(reader, 100) == b"the rest of a script"
    assert "does not end" in gate(f"{work} 1", f"{work} 20", stdin=reader, status=2)
    os.close(reader)
    os.close(writer)


def test_a_program_that_idles_for_dev_null_is_made_to_work(gate, work):
    gate(f"{work} 1 quiet", f"{work} 20 quiet", steps=3000000, status=1)


@pytest.mark.parametrize("base, new, remark, strict_status", [
    ("echo 1", "echo 2", "output differs", 1),
    ("echo 1", "date +%N", "only the new side's output changes", 1),
    ("date +%N", "date +%N", None, 1),
    ("echo 1", "echo 1", None, 0),
    ("seq 100000", "sh -c 'echo 0; seq 2 100000'", "output differs", 1),
])
def test_outputs_are_compared(gate, base, new, remark, strict_status):
    output = gate(base, new, LENIENT, status=0)
    assert remark in output if remark else "output" not in output
    gate(base, new, LENIENT, "--same-output", status=strict_status)


# ---- Work that is elsewhere ----

def test_children_that_outlive_the_command_count(gate, work):
    gate(f"{work} 1 orphan", f"{work} 20 orphan", steps=3000000, status=1)


def test_a_child_that_never_ends_is_named_and_killed(gate, tmp_path):
    daemon = "setsid -f sh -c 'echo $$ > daemon; exec sleep 1000'"
    assert "did not end" in gate("true", daemon, "--max-time=1", status=3)
    assert not os.path.exists(f"/proc/{int((tmp_path / 'daemon').read_text())}")


def test_a_child_that_the_gate_inherits_is_not_awaited(vmlab_path):
    script = f'sleep 3 >&- 2>&- & exec "$0" gate --base true --new true {LENIENT} --max-time 2'
    subprocess.run(["sh", "-c", script, vmlab_path], stdin=subprocess.DEVNULL, check=True)


def test_work_that_no_parent_waits_for_does_not_pass(gate, work):
    output = gate(f"{work} 1 unwaited", f"{work} 50 unwaited", "--threshold=100", steps=3000000,
                  status=None)
    assert "0 passed" in output


def test_waiting_longer_does_not_pass(gate):
    assert "ms longer" in gate("sleep 0.01", "sleep 0.3", "--threshold=200", status=3)


def test_work_that_only_a_first_run_does(gate, work):
    base, new = (f"sh -c 'test -e {cost}.done || {work} {cost}; touch {cost}.done'"
                 for cost in (4, 40))
    assert "--prepare" in gate(base, new, "--threshold=150", steps=30000000, status=3)
    gate(base, new, "--prepare=rm -f 4.done 40.done", steps=2000000, status=1)
    assert "--prepare exited" in gate("true", "true", "--prepare=false", status=1)


# ---- Counts ----

@pytest.mark.parametrize("way", ["exec", "spawn", "signal", "orphan", "unwaited"])
def test_work_is_counted_once(count, work, way):
    """The sides differ by a million steps of a few instructions, and by nothing else."""
    base, new = figures(count(f"{work} 1 {way}", f"{work} 2 {way}", steps=1000000, status=1))
    steps = new - base
    assert steps % 1000000 == 0 and 3000000 <= steps <= 7000000 and base - steps < 1000000


def test_work_is_counted_through_a_chain_of_wrappers(count, work):
    output = count(f"{work} 1", f"timeout 100 env -i sh -c '{work} 1 exec'", steps=3000000,
                   status=1)
    base, new = figures(output)
    assert base < new < 1.3 * base


def test_what_cannot_be_counted_is_refused(count, work, root, compile_c):
    assert "SIGKILL" in count(f"{work} 1 kill", f"{work} 2 kill", steps=10, status=1)
    static = compile_c(root / "tests/programs/work.c", "-O1", "-D_GNU_SOURCE", "-static")
    assert "calls exec" in count(f"{static} 1 exec", f"{static} 2 exec", steps=10, status=1)
    assert "calls fork" in count(f"{static} 1 orphan", f"{static} 2 orphan", steps=10, status=1)


def test_dwarf_5_is_no_obstacle(count, root, compile_c, write, tmp_path):
    others = [tmp_path / write(f"{name}.c", f"int {name}(int x) {{ return x + 1; }}")
              for name in "fg"]
    program = compile_c(root / "tests/programs/work.c", "-D_GNU_SOURCE", "-gdwarf-5", *others)
    assert "regression" in count(f"{program} 1", f"{program} 2", steps=100000, status=1)


def test_avx_512_is_named(count, compile_c, write, tmp_path):
    source = write("wide.c", 'int main(void) { __asm__("vpaddd %zmm0, %zmm0, %zmm0"); }')
    program = compile_c(tmp_path / source)
    assert "AVX-512" in count(program, program, status=1)


def test_a_broken_valgrind_is_named(count, write, tmp_path):
    (tmp_path / write("valgrind", "#!/bin/sh\necho no tools here >&2; exit 1")).chmod(0o755)
    said = count("true", "true", env={"PATH": f"{tmp_path}:/usr/bin:/bin"}, status=2)
    assert "Valgrind does not start" in said and "no tools here" in said


def test_the_length_of_a_path_is_no_regression(count, tmp_path):
    for folder in "a", "b" * 77:
        (tmp_path / folder).mkdir()
        shutil.copy("/bin/bash", tmp_path / folder)
    output = count("a/bash -c :", f"{'b' * 77}/bash -c :", "--threshold=0", status=0)
    assert re.search(r" 9 +pass", output)


# ---- Hardware counters ----

@pytest.fixture
def counters(root, compile_c):
    library = compile_c(root / "tests/programs/counters.c", "-shared", "-fPIC", "-D_GNU_SOURCE")
    return lambda way: {**os.environ, "LD_PRELOAD": str(library), "COUNTERS": way}


@pytest.mark.parametrize("way, source", [
    ("dead", "estimated"), ("user-only", "estimated"), ("alive", "hardware\n"),
    ("shared", "hardware, shared with another user and scaled"),
])
def test_more_system_calls_regress_on_every_source(gate, vmlab, work, counters, way, source):
    doctor = vmlab("doctor", env={**counters("user-only"), "PATH": ""}).stdout
    if not re.search(r"hardware counters +yes", doctor):
        pytest.skip("perf_event_open is not to be had")
    output = gate(f"{work} 1 syscalls", f"{work} 9 syscalls", steps=2000, env=counters(way),
                  status=1)
    assert f"cycles: {source}" in output and "1 regressed" in output


def test_doctor_does_not_believe_a_dead_counter(vmlab, counters):
    doctor = vmlab("doctor", env={**counters("dead"), "PATH": ""}).stdout
    assert re.search(r"hardware counters +no", doctor)
