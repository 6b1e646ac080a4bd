"""The manual's links lead somewhere, and the vmlab commands that it shows work."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHOWN = re.compile(r"^(?:    )?(?:\$ )?(?:build/)?(vmlab [a-z].*[^\\\n])$", re.MULTILINE)

# Stands in for vmlab, and only makes the long commands short.
QUICK = """#!/bin/bash
command=$1
shift
case $command in
  bench) short=(--budget 1 --repetitions 2 --counters time)
    [[ " $* " == *" --command "* ]] || short+=(--scale 0.05 --no-native)
    [[ " $* " =~ \\ (-e|--command)\\  ]] || short+=(-e "$ENGINE") ;;
  study) short=(--quick) ;;
  gate) short=(--max-time 1 --threshold 500) ;;
esac
exec "$VMLAB" "$command" "${short[@]}" "$@"
"""
PEER = '#!/bin/sh\nexec "$VMLAB" run "$@"\n'
IDLE = "#!/bin/sh\n"
PROGRAM = "int main(void) { return 0; }\n"
SUM = """(module (func (export "add") (param i32 i32) (result i32)
  (i32.add (local.get 0) (local.get 1))))"""


def commands_in(page):
    """Those in code blocks: indented, or between fences."""
    pieces = page.read_text().split("```")
    indented = re.findall(r"^    \S.*$", "".join(pieces[::2]), re.MULTILINE)
    return SHOWN.findall("\n".join(indented + pieces[1::2]))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.fixture(scope="module")
def desk(tmp_path_factory, vmlab_path, engines, llvm_tool):
    """A folder with the files and programs that the manual speaks of, and a way to run there."""
    folder = tmp_path_factory.mktemp("desk")
    tools = {"vmlab": QUICK, "wasm3": PEER, "casm": PEER, "old/lua": IDLE, "new/lua": IDLE}
    files = {"my.c": PROGRAM, "count.c": PROGRAM, "sum.wat": SUM, "add.wat": SUM, "input": "",
             "words.txt": "", "src/main.c": PROGRAM}
    cascade = (ROOT / "docs/cascade.md").read_text()
    files["squares.cb"] = re.search(r"    ; squares\.cb\n(?:    .*\n)+", cascade)[0]
    for name, text in {**tools, **files}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    (folder / "bench").symlink_to(ROOT / "bench")
    settings = {**os.environ, "PATH": f"{folder}:{os.environ['PATH']}", "VMLAB": str(vmlab_path),
                "ENGINE": engines[0], "GITHUB_STEP_SUMMARY": "summary.md"}

    def run(line):
        return subprocess.run(["bash", "-c", line], cwd=folder, env=settings, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True)

    for line in (f"{llvm_tool('clang')} --target=wasm32-wasi --sysroot=/usr count.c -o count.wasm",
                 "vmlab bench --shard 1/2 -o part-1.json pi sieve",
                 "vmlab bench --shard 2/2 -o part-2.json pi sieve",
                 "vmlab merge -o all.json part-*.json"):
        assert run(line).returncode == 0, line
    for name in "vmlab-results", "clang", "gcc", "base", "new":
        shutil.copy(folder / "all.json", folder / f"{name}.json")
    return run


# That page needs a repository, and test_your_interpreter.py runs it.
@pytest.mark.parametrize("page", [page for page in PAGES if commands_in(page)
                                  and page.name != "your-interpreter.md"],
                         ids=lambda page: page.name)
def test_commands(desk, all_engines, page):
    if len(all_engines) < 48:
        pytest.skip("the manual names engines that this build lacks")
    for line in commands_in(page):
        done = desk(line)
        assert done.returncode == 0, f"{line}\n{done.stdout}\n{done.stderr}"
