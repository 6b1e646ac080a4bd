"""scripts/install and scripts/package, with the build under test."""

import os
import re
import shlex
import shutil
import subprocess

import pytest


def output_of(*words, **options):
    run = subprocess.run(words, capture_output=True, text=True, stdin=subprocess.DEVNULL, **options)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is missing")


def files_beneath(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def install(root, vmlab_path):
    return [root / "scripts/install", "--from", vmlab_path.parent]


@pytest.fixture(scope="module")
def prefix(install, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    output_of(*install, "--prefix", "my tools", cwd=folder, umask=0o077)
    return folder / "my tools"


def test_it_finds_its_workloads_through_a_link(prefix, engines, tmp_path):
    (tmp_path / "link").symlink_to(prefix / "bin/vmlab")
    table = output_of("./link", "bench", "-e", engines[0], "--counters=time", "--repetitions=1",
                      "sieve", cwd=tmp_path)
    assert engines[0] in table and "not audited" not in table
    assert "sieve/peer/native" in (tmp_path / "vmlab-results.json").read_text()


def test_everyone_can_use_it_whatever_the_umask(prefix):
    for path in [prefix, *prefix.rglob("*")]:
        assert path.stat().st_mode & 0o777 in (0o644, 0o755), path


def test_pkg_config_keeps_a_prefix_with_a_space_whole(prefix):
    need("pkg-config")
    flags = output_of("pkg-config", "--cflags", "--libs", "vmlab",
                      env={**os.environ, "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")})
    assert {f"-I{prefix}/include", f"-L{prefix}/lib", "-lvmlab"} <= set(shlex.split(flags))


def test_each_header_stands_alone(prefix, llvm_tool):
    output_of(llvm_tool("clang"), "-fsyntax-only", "-std=c11", *(prefix / "include").glob("*.h"))


def test_the_library_exports_only_its_own_names(prefix):
    names = output_of("nm", "--extern-only", "--defined-only", "--format=just-symbols",
                      prefix / "lib/libvmlab.a").split()
    assert "vmlab_module_load" in names
    assert [name for name in names if not name.startswith("vmlab_")] == []


def test_the_man_page_has_every_command_and_option(prefix, vmlab):
    source = (prefix / "share/man/man1/vmlab.1").read_text()
    assert not re.search("@[A-Z]+@", source)
    for command in re.findall(r"^  (\w+)  +[A-Z]", vmlab("--help").stdout, re.MULTILINE):
        section = source.split(f".SS {command}\n")[1].split("\n.S")[0].replace("\\-", "-")
        for line in vmlab(command, "--list-options").stdout.splitlines():
            assert re.search(rf"^\.TP\n.*{line.split()[0]}\b", section, re.MULTILINE)
    need("groff")
    assert subprocess.run(["groff", "-man", "-ww", "-z"], input=source, text=True,
                          capture_output=True).stderr == ""


@pytest.fixture
def complete(prefix, tmp_path):
    def run(*words):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _vmlab "$1"; '
                  'printf "%s\\n" "${COMPREPLY[@]}"')
        return output_of("bash", "-c", script, prefix / "share/bash-completion/completions/vmlab",
                         prefix / "bin/vmlab", *words, cwd=tmp_path).strip().splitlines()

    return run


@pytest.mark.parametrize("words, offered", [
    (["be"], ["bench"]),
    (["help", "ga"], ["gate"]),
    (["gate", "--thr"], ["--threshold"]),
    (["gate", "--metric", "i"], ["instructions", "icache_misses"]),
    (["gate", "--metric", "=", "d"], ["dispatches", "dcache_misses"]),
    (["gate", "--threshold", ""], []),
    (["bench", "--full", "sie"], ["sieve"]),
    (["study", "pre"], ["predictors"]),
    (["run", "my"], ["my file.c"]),
])
def test_completion(complete, write, words, offered):
    write("my file.c", "")
    assert complete(*words) == offered


def test_completion_of_engines(complete, all_engines):
    assert complete("run", "-e", "") == all_engines


def test_uninstalling_leaves_only_what_is_not_ours(install, prefix, tmp_path):
    copy = shutil.copytree(prefix, tmp_path / "copy")
    (copy / "bin/other").touch()
    output_of(install[0], f"--prefix={copy}", "--uninstall")
    assert files_beneath(copy) == {"bin/other"}


@pytest.mark.parametrize("words, reason", [
    (["--prefix"], "needs a value"),
    (["--perfix", "x"], "unknown option"),
    (["--prefix", "file/x"], "cannot write"),
    (["--prefix", "x", "--from", "."], "holds no build"),
    (["--prefix", "x", "--uninstall"], "put nothing"),
])
def test_mistakes_change_nothing(install, write, tmp_path, words, reason):
    write("file", "")
    run = subprocess.run([*install, *words], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 2 and reason in run.stderr
    assert os.listdir(tmp_path) == ["file"]


def test_the_package_holds_a_working_install(root, vmlab_path, prefix, all_engines, tmp_path):
    need("dpkg-deb", "dpkg-shlibdeps")
    package = output_of(root / "scripts/package", "--from", vmlab_path.parent, "-o", ".",
                        cwd=tmp_path).strip()
    depends = output_of("dpkg-deb", "--field", package, "Depends", cwd=tmp_path)
    assert "libbenchmark" in depends and "libdw1" in depends and "libc6 (>=" in depends
    output_of("dpkg-deb", "--extract", package, "root", cwd=tmp_path)
    unpacked = tmp_path / "root/usr"
    assert files_beneath(unpacked) ^ files_beneath(prefix) == {
        "lib/vmlab/installed-files", "share/doc/vmlab/LICENSE", "share/doc/vmlab/copyright",
        "share/man/man1/vmlab.1", "share/man/man1/vmlab.1.gz"}
    assert "prefix=/usr\n" in (unpacked / "lib/pkgconfig/vmlab.pc").read_text()
    assert output_of(unpacked / "bin/vmlab", "list").split() == all_engines
