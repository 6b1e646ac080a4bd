"""Every engine gives the output of the native build on every bundled workload."""

import re
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.sanitized

FOLDER = Path(__file__).resolve().parents[2] / "bench" / "workloads"
MANIFEST = re.findall(r"^WORKLOAD\((\w+), (\d+), (\d+),", (FOLDER / "manifest.h").read_text(), re.M)


@pytest.fixture
def built(vmlab_path):
    return vmlab_path.parent / "workloads"


def test_the_manifest_lists_every_source():
    assert sorted(name for name, _, _ in MANIFEST) == sorted(p.stem for p in FOLDER.glob("*.c"))


@pytest.mark.parametrize("name, default, small", MANIFEST)
def test_every_engine_matches_native(vmlab, engines, built, name, default, small):
    native = subprocess.check_output([built / name, small], text=True)
    assert native != subprocess.check_output([built / name, default], text=True)
    for engine in engines:
        assert vmlab("run", "-e", engine, built / f"{name}.wasm", small).stdout == native, engine


@pytest.mark.parametrize("name, default, small", MANIFEST)
def test_the_default_size_is_about_8_million_instructions(vmlab, built, name, default, small):
    module = built / f"{name}.wasm"
    native = subprocess.check_output([built / name, default], text=True)
    assert vmlab("run", "--fuel", 12_000_000, module, default).stdout == native
    vmlab("run", "--fuel", 5_000_000, module, default, status=134)
    vmlab("run", "--fuel", 1_500_000, module, small)


def test_a_workload_is_built_like_a_users_file(vmlab, built):
    bundled, own = vmlab("disasm", built / "sort.wasm"), vmlab("disasm", FOLDER / "sort.c")
    assert len(own.stdout) > 1000
    # A user's file has its stack first, so the addresses differ.
    assert (re.findall(r"\b[a-z]\w*_\w+", own.stdout.split("\n", 1)[1])
            == re.findall(r"\b[a-z]\w*_\w+", bundled.stdout.split("\n", 1)[1]))


def test_pi_is_right(built):
    output = subprocess.check_output([built / "pi", "99"], text=True)
    assert output.startswith("3.141592653...342117067,")


@pytest.mark.parametrize("words", [[], ["0"], ["12x"], ["99999999999"]])
def test_a_bad_size_is_refused(vmlab, built, words):
    assert "usage" in vmlab("run", built / "calls.wasm", *words, status=2).stderr
