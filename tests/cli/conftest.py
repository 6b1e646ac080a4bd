"""Fixtures for the command-line tests. VMLAB names the program under test."""

import functools
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """What vmlab keeps for next time stays out of the home folder."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def vmlab_path():
    path = Path(os.environ.get("VMLAB", ROOT / "build" / "vmlab")).resolve()
    assert path.is_file(), f"{path} is missing; scripts/build makes it"
    return path


@pytest.fixture
def vmlab(vmlab_path, tmp_path):
    """Runs vmlab in the test's own folder and checks its exit status, unless that is None."""

    def run(*words, status=0, **options):
        defaults = {"cwd": tmp_path, "capture_output": True, "text": True}
        if "input" not in options:
            defaults["stdin"] = subprocess.DEVNULL
        done = subprocess.run([vmlab_path, *map(str, words)], **{**defaults, **options})
        assert status is None or done.returncode == status, f"{done.stdout}\n{done.stderr}"
        return done

    return run


@pytest.fixture(scope="session")
def all_engines(vmlab_path):
    """The engines of this build, which may be a subset."""
    return subprocess.check_output([vmlab_path, "list"], text=True).split()


@pytest.fixture(scope="session")
def engines(all_engines):
    """Those that run WebAssembly."""
    return [name for name in all_engines if not name.startswith("cascade/")]


@pytest.fixture(scope="session")
def some_engines(engines):
    """Of a large build, every fifth: a few of each model, with each loop and decoding."""
    return engines[::5] if len(engines) > 32 else engines


@pytest.fixture(scope="session")
def cascade_engines(all_engines, engines):
    return [name for name in all_engines if name not in engines] or pytest.skip(
        "this build has no cascade engine")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside test files beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is missing")
    return folder


@pytest.fixture
def write(tmp_path):
    """Writes a file into the test's own folder and returns its name."""

    def save(name, text):
        (tmp_path / name).write_text(text)
        return name

    return save


@pytest.fixture
def bench(vmlab, engines, tmp_path):
    """Runs a short bench. `.about` is context.vmlab, and `.cells` has each cell's first entry."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def run(*words, on=engines[:2], **options):
        chosen = [f"--engine={name}" for name in on]
        done = vmlab("bench", "--counters=time", "--repetitions=2", *chosen, *words, **options)
        text = (tmp_path / "vmlab-results.json").read_text()
        done.document = json.loads(text, parse_constant=refuse)
        done.about = done.document["context"]["vmlab"]
        done.cells = {entry["name"]: entry for entry in reversed(done.document["benchmarks"])}
        done.failures = {cell["name"]: cell["error_message"] for cell in done.about["failures"]}
        return done

    return run


@pytest.fixture(scope="session")
def llvm_tool():
    """Finds a tool such as clang or llvm-objdump, in the first version that the build can use."""

    def find(name):
        paths = (shutil.which(f"{name}-{version}") for version in range(19, 25))
        return next(filter(None, paths), None) or pytest.skip(f"{name} is missing")

    return find


@pytest.fixture(scope="session")
def compile_c(llvm_tool, tmp_path_factory):
    """Compiles a C file for this machine, once for each set of flags."""

    @functools.cache
    def run(source, *flags):
        output = tmp_path_factory.mktemp("compiled") / source.stem
        subprocess.run([llvm_tool("clang"), *flags, source, "-o", output], check=True)
        return output

    return run
