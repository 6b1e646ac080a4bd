"""Measures the CPU time and peak memory of loading, lowering and encoding a module of 1 MB and one
of 10 MB, in several shapes. It fails if either grows much faster than the size."""

import argparse
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import binary
from binary import ADD, BLOCK, ELSE, END, IF, XOR, body, constant, get, put

SIZES = (1_000_000, 10_000_000)
WORST_RATIO = 25  # ten is in step, but the larger one misses the caches; quadratic would be 100
RUNS = 3
CALL = b"\x10"


def step(number: int) -> bytes:
    return get(0) + constant(number * 2654435761 % 2**30) + ADD + get(1) + XOR + put(number % 2)


def choice(number: int) -> bytes:
    return get(0) + IF + step(number) + ELSE + step(number + 1) + END


def repeated(piece: Callable[[int], bytes], size: int) -> list[bytes]:
    return [piece(number) for number in range(size // len(piece(12345)))]


def one_function(pieces: list[bytes], local_count: int = 1) -> list[bytes]:
    return [body(b"".join(pieces) + get(0), local_count)]


def nested(size: int) -> list[bytes]:
    """A large switch: a block for each case, and one table to them all."""
    cases = repeated(lambda number: END + b"".join(step(number + n) for n in range(9)), size)
    table = get(0) + binary.branch_table(list(range(len(cases))))
    return one_function([BLOCK * len(cases), table, *cases])


def many_locals(size: int) -> list[bytes]:
    count = size // 250
    return one_function(repeated(lambda n: get(n % count) + IF + get(n * 7 % count) +
                                 put(n * 13 % count) + END, size), count)


SHAPES: dict[str, Callable[[int], list[bytes]]] = {
    "many functions": lambda size: repeated(lambda n: body(choice(n) + get(0), 1), size),
    "one straight function": lambda size: one_function(repeated(step, size)),
    "one branching function": lambda size: one_function(repeated(choice, size)),
    "one nested switch": nested,
    "one function of many locals": many_locals,
}


def write_module(path: Path, bodies: list[bytes]) -> Path:
    """`main` calls each function once, or a lazy program would lower none of them."""
    calls = b"".join(CALL + binary.unsigned(1 + number) for number in range(len(bodies)))
    path.write_bytes(binary.module([body(get(0) + calls), *bodies]))
    return path


def measure(vmlab: Path, engine: str, module: Path) -> tuple[float, float]:
    """Milliseconds and megabytes. A child of ours would inherit our own peak, so GNU time asks."""
    times, peaks = [], []
    for _ in range(RUNS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run = subprocess.run(["time", "-f", "%M", vmlab, "run", "-e", engine, "--invoke", "main",
                              module, "0"], capture_output=True, text=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if run.returncode != 0:
            sys.exit(f"{engine}: {run.stderr}")
        times.append(1000 * (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime))
        peaks.append(int(run.stderr.split()[-1]) * 1024 / 1e6)
    return min(times), min(peaks)


def report(vmlab: Path, engine: str, shape: str, empty: Path, modules: list[Path]) -> bool:
    base, small, large = (measure(vmlab, engine, module) for module in (empty, *modules))
    cells, ratios = [], []
    for column in range(2):
        less, more = small[column] - base[column], large[column] - base[column]
        ratios.append(more / less)
        cells += [f"{less:.0f}", f"{more:.0f}", f"{more / less:.1f}"]
    print(f"| {shape} | {engine} | {' | '.join(cells)} |", flush=True)
    return max(ratios) <= WORST_RATIO


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/load-scaling", description=__doc__)
    parser.add_argument("-e", dest="engines", default="*/musttail/window8", metavar="GLOB")
    parser.add_argument("--vmlab", type=Path, default=Path(__file__).parents[2] / "build" / "vmlab")
    arguments = parser.parse_args()
    listing = subprocess.run([arguments.vmlab, "list", "-e", arguments.engines],
                             stdout=subprocess.PIPE, text=True)
    if listing.returncode != 0:
        return 2
    print("| Shape | Engine | 1 MB, ms | 10 MB, ms | Ratio | 1 MB, MB | 10 MB, MB | Ratio |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    in_step = True
    with tempfile.TemporaryDirectory() as folder:
        empty = write_module(Path(folder, "empty.wasm"), [])
        for shape, make in SHAPES.items():
            modules = [write_module(Path(folder, f"{size}.wasm"), make(size)) for size in SIZES]
            for engine in listing.stdout.split():
                if not engine.startswith("cascade/"):
                    in_step &= report(arguments.vmlab, engine, shape, empty, modules)
    return 0 if in_step else 1


if __name__ == "__main__":
    sys.exit(main())
