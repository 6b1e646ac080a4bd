"""Makes random programs, has wabt's wasm-interp or a native build run them, and writes each with
its results as a script, which build/spec then runs on every engine."""

import argparse
import json
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import modules
import standard_exceptions

HERE = Path(__file__).resolve().parent
BATCH_SIZE = 50
OTHER_FORMS = ["legacy", "standard"]
REFERENCE_CPU_SECONDS = 1  # about one Csmith program in eight never ends

# The reference's words for a trap, where they are not the specification's.
TRAP_WORDING = {
    "unreachable executed": "unreachable",
    "undefined table index": "undefined element",
    "uninitialized table element": "uninitialized element",
    "indirect call signature mismatch": "indirect call type mismatch",
    "out of bounds table access": "uncaught exception",  # see exits.py
}


def limit_time() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (REFERENCE_CPU_SECONDS, REFERENCE_CPU_SECONDS))


def run_reference(*command: str | Path) -> list[str]:
    """A line for each call, as wasm-interp prints them. There are none if it runs too long."""
    done = subprocess.run(command, preexec_fn=limit_time, stdout=subprocess.PIPE, text=True)
    if done.returncode == -signal.SIGKILL:
        return []
    if done.returncode != 0 or not done.stdout:
        raise RuntimeError(f"the reference could not run {command[-1]}")
    return done.stdout.splitlines()


def interpret(module: Path) -> list[str]:
    return run_reference("wasm-interp", "--enable-extended-const", "--run-all-exports", module)


# A generator writes `module`, and perhaps other forms of it beside that. It gives what the
# reference printed.

def make_lowering(seed: int, module: Path) -> list[str]:
    text = module.with_suffix(".wat")
    text.write_text(modules.generate(seed, form="plain"))
    subprocess.run(["wat2wasm", "--enable-extended-const", text, "-o", module], check=True)
    for form in OTHER_FORMS if modules.has_exits(seed) else []:
        code = standard_exceptions.assemble(modules.generate(seed, form=form))
        module.with_suffix(f".{form}.wasm").write_bytes(code)
    return interpret(module)


def write_csmith_program(seed: int, program: Path) -> None:
    with tempfile.TemporaryDirectory() as own:  # it writes and then reads a platform.info there
        subprocess.run(["csmith", "--seed", str(seed), "--no-argc", "--max-funcs", "4",
                        "-o", program], cwd=own, check=True)


def compile_csmith_program(program: Path, output: Path, *flags: str) -> None:
    clang = next(filter(shutil.which, (f"clang-{version}" for version in range(19, 25))))
    subprocess.run([clang, "-w", "-I/usr/include/csmith", *flags, program, "-o", output],
                   check=True)


def compile_csmith_module(program: Path, module: Path, *flags: str) -> None:
    """Flags go by way of -Xclang where the driver would run wasm-opt for them."""
    compile_csmith_program(program, module, "--target=wasm32-wasi", "--sysroot=/usr", *flags,
                           "-mbulk-memory", "-include", str(HERE / "csmith_entry.h"),
                           "-nostartfiles", "-Wl,--no-entry,--strip-debug,-z,stack-size=1048576")


def make_csmith(seed: int, module: Path) -> list[str]:
    program = module.with_suffix(".c")
    write_csmith_program(seed, program)
    # -O2 folds most of a Csmith program away, and -O0 keeps everything in memory: take turns.
    compile_csmith_module(program, module, "-Xclang", ["-O1", "-O0", "-O2", "-Os"][seed % 4])
    return interpret(module)


def make_csmith_vectors(seed: int, module: Path) -> list[str]:
    program, native = module.with_suffix(".c"), module.with_suffix("")
    write_csmith_program(seed, program)
    # A `long` has 32 bits in the module, and 64 in the native build.
    program.write_text(re.sub(r"\b(0x[0-9A-F]+U?L|\d+U?L)\b", r"\1L", program.read_text()))
    # Little of a Csmith program pays to vectorise, so for two in three clang does so at a loss.
    eager = ["-mllvm", "-slp-threshold=-100", "-mllvm", "-force-vector-width=4"] * (seed % 3 > 0)
    compile_csmith_module(program, module, "-msimd128", "-Xclang", "-O3", "-Xclang",
                          "-vectorize-loops", "-Xclang", "-vectorize-slp", *eager)
    compile_csmith_program(program, native)
    return [f"checksum() => i64:{int(line.split()[-1], 16)}" for line in run_reference(native)]


GENERATORS = {"lowering": make_lowering, "csmith": make_csmith,
              "csmith-vectors": make_csmith_vectors}


def assertion(reference_line: str) -> dict[str, object]:
    name, outcome = reference_line.split("() => ")
    kind, detail = (part.strip() for part in outcome.split(":")[:2])
    action = {"type": "invoke", "field": name, "args": []}
    if kind == "error":
        return {"type": "assert_trap", "action": action, "expected": [{"type": "i64"}],
                "text": TRAP_WORDING.get(detail, detail)}
    return {"type": "assert_return", "action": action,
            "expected": [{"type": kind, "value": detail}]}


def write_case(generator: str, seed: int, case: Path) -> None:
    """A script in the form of wast2json's. It stays empty if the program has no result in time."""
    assertions = [*map(assertion, GENERATORS[generator](seed, case.with_suffix(".wasm")))]
    forms = [case.with_suffix(f".{form}.wasm") for form in OTHER_FORMS]
    commands: list[dict[str, object]] = []
    for form in forms if forms[0].exists() else [case.with_suffix(".wasm")]:
        commands += [{"type": "module", "filename": form.name}, *assertions]
    numbered = [dict(command, line=line) for line, command in enumerate(commands, 1)]
    case.write_text(json.dumps({"commands": numbered}) if assertions else "")


def find_case(generator: str, folder: Path, seed: int) -> Path:
    case = folder / f"{generator}-{seed}.json"
    if not case.exists():
        write_case(generator, seed, case)
    return case


def variations(first_seed: int) -> list[list[str]]:
    """The engines as they are timed, and then with the other ways of lowering and encoding."""
    shift = str(first_seed // BATCH_SIZE % 9)
    return [["--eager"], ["--metered", "--shift", shift], ["--unfused", "--counted"],
            ["--factor", "--metered"] if first_seed // BATCH_SIZE % 2 else ["--factor"]]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/differential", description=__doc__)
    parser.add_argument("generator", choices=GENERATORS)
    parser.add_argument("count", type=int, help="how many programs must agree")
    parser.add_argument("--seed", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("-e", dest="engines", action="append", default=[], metavar="GLOB")
    parser.add_argument("--keep", type=Path, metavar="FOLDER",
                        help="keep the programs and their results here, and reuse those it has")
    parser.add_argument("--runner", type=Path, default=HERE.parents[1] / "build" / "spec")
    arguments = parser.parse_args()
    if not arguments.runner.is_file():
        parser.error(f"{arguments.runner} is missing; scripts/build --tests makes it")
    return arguments


def run_batch(arguments: argparse.Namespace, seed: int, cases: list[Path]) -> bool:
    engines = [word for glob in arguments.engines for word in ("-e", glob)]
    for options in variations(seed):
        run = subprocess.run([arguments.runner, *engines, *options, *cases],
                             stdout=subprocess.PIPE, text=True)
        if run.returncode != 0:
            print(f"{run.stdout}\nTo repeat one: {arguments.runner} {' '.join(options)} FILE.json")
            return False
    return True


def main() -> int:
    arguments = parse_arguments()
    folder = arguments.keep or Path(tempfile.mkdtemp(prefix="vmlab-differential-"))
    folder.mkdir(parents=True, exist_ok=True)
    seed, agreed = arguments.seed, 0
    with ProcessPoolExecutor() as pool:
        while agreed < arguments.count:
            seeds = range(seed, seed + min(BATCH_SIZE, arguments.count - agreed))
            found = pool.map(partial(find_case, arguments.generator, folder), seeds)
            cases = [case for case in found if case.stat().st_size > 0]
            if cases and not run_batch(arguments, seed, cases):
                return 1
            seed, agreed = seeds.stop, agreed + len(cases)
            print(f"{agreed} programs agree (seeds {arguments.seed} to {seed - 1}; "
                  f"{seed - arguments.seed - agreed} ran too long on the reference)", flush=True)
    if not arguments.keep:
        shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
