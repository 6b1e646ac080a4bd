"""scripts/build and scripts/setup, on a tiny project and with stand-ins for the system's tools."""

import os
import shutil
import subprocess
import time

import pytest


@pytest.fixture
def project(root, tmp_path):
    shutil.copytree(root / "scripts", tmp_path / "scripts")
    (tmp_path / "dispatch").mkdir()
    shutil.copy(root / "dispatch/parts.lua", tmp_path / "dispatch")
    return tmp_path


def test_a_new_path_neither_fails_nor_rebuilds(project):
    (project / "scripts/rules.lua").write_text(
        'tup.rule("date +%%N > %o", {"stamp"})\n'
        'if tup.getconfig("TESTS") == "y" then tup.rule("touch %o", {"test"}) end\n')
    (project / "Tupfile").write_text("include scripts/rules.lua\n")

    def build(path, *options):
        done = subprocess.run([project / "scripts/build", *options], capture_output=True, text=True,
                              env={**os.environ, "PATH": path})
        if "without FUSE" in done.stderr:
            pytest.skip("without FUSE every build starts afresh")
        assert done.returncode == 0, done.stderr
        return (project / "build/stamp").read_text()

    first = build(os.environ["PATH"], "--tests")
    time.sleep(1.1)  # Tup tells a changed file by the second of its last change
    assert build(f"{project}/build:{os.environ['PATH']}") == first
    assert not (project / "build/test").exists()


def test_setup_installs_the_cxx_headers_that_clang_picks(project):
    tools = {
        "clang-19": "",
        "clang++-19": "echo 'Selected GCC installation: /usr/bin/../lib/gcc/x86_64-linux-gnu/14'",
        "dpkg-query": 'case $* in *libstdc++-14*) ;; *) echo "ii " ;; esac',
        "apt-get": 'echo "$*" >> installed',
        "sudo": '"$@"',
    }
    for name, script in tools.items():
        (project / name).write_text(f"#!/bin/sh\n{script}\n")
        (project / name).chmod(0o755)
    subprocess.run([project / "scripts/setup"], env={"PATH": f"{project}:/usr/bin:/bin"},
                   check=True)
    assert (project / "installed").read_text().endswith("recommends libstdc++-14-dev\n")
