"""Each run of an outside command finds its code in other physical pages."""

import resource
import subprocess

import pytest


@pytest.mark.sanitized
@pytest.mark.parametrize("link, command", [
    (["-Wl,-rpath,$ORIGIN/lib"], "./frames-of"),
    ([], "env LD_LIBRARY_PATH=lib ./frames-of"),
])
@pytest.mark.parametrize("use", ["gate", "bench"])
def test_a_program_and_its_library_move(vmlab, root, llvm_tool, tmp_path, link, command, use):
    def run(*words):
        return subprocess.check_output(words, cwd=tmp_path, text=True)

    if run("stat", "--file-system", "--format=%T", ".").strip() == "tmpfs":
        pytest.skip("a tmpfs keeps its pages")
    (tmp_path / "lib").mkdir()
    compile_it = [llvm_tool("clang"), root / "tests/programs/frames.c"]
    run(*compile_it, "-DLIBRARY", "-shared", "-fPIC", "-o", "lib/libframes.so")
    run(*compile_it, "-Llib", "-lframes", *link, "-o", "frames-of")
    if use == "gate":
        vmlab("gate", "--base", command, "--new", command, "--threshold=1000")
    else:
        vmlab("bench", f"--command=only={command}", "--repetitions=18")
    runs = [line.split() for line in (tmp_path / "frames").read_text().splitlines()]
    if runs[0] == ["0", "0"]:
        pytest.skip("the kernel does not show us physical pages")
    program, library = zip(*runs[:18])
    # The two runs of a gate's pair share theirs, as they are of one file.
    assert min(len(set(program)), len(set(library))) >= (8 if use == "gate" else 16)


def test_a_limit_on_the_size_of_files_is_no_obstacle(vmlab):
    vmlab("gate", "--base=true", "--new=true", "--threshold=1000",
          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)))
