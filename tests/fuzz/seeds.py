"""Writes modules of our own into a folder, as the fuzzers' seeds."""

import sys
from pathlib import Path

import modules
import standard_exceptions

folder = Path(sys.argv[1])
for seed in range(1, 41):
    for form in ["legacy", "standard"] if modules.has_exits(seed) else ["legacy"]:
        text = modules.generate(seed, small=True, form=form)
        (folder / f"lowering-{seed}-{form}.wasm").write_bytes(standard_exceptions.assemble(text))
script = Path(__file__).resolve().parents[1] / "programs" / "exceptions.wast"
standard_exceptions.convert(script.read_text(), folder / "exceptions.json")
