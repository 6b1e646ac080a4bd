"""The tree keeps the shape that docs/architecture.md describes."""

import graphlib
import re
from collections import Counter, defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCES = [path.relative_to(ROOT) for top in ("vm", "dispatch", "stacks", "bench")
           for path in (ROOT / top).rglob("*") if path.suffix in (".c", ".h", ".cc", ".def")]
MAY_INCLUDE = {"vm": ("vm/",), "dispatch": ("dispatch/", "vm/"), "stacks": ("stacks/", "vm/"),
               "bench": ("bench/", "vm/include/")}


def includes(path):
    return re.findall(r'^#include "(\w+/[^"]+)"', (ROOT / path).read_text(), re.MULTILINE)


def test_includes_point_one_way():
    assert [(str(path), name) for path in SOURCES for name in includes(path)
            if not name.startswith(MAY_INCLUDE[path.parts[0]])] == []


def test_folders_form_no_circle():
    graph = defaultdict(set)
    for path in SOURCES:
        graph[path.parent] |= {Path(name).parent for name in includes(path)} - {path.parent}
    del graph[Path("dispatch/loops")], graph[Path("dispatch/decodings")]  # parts of dispatch/
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 20


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in SOURCES if "workloads" not in path.parts)
    assert max(sizes.values()) <= 32, sizes.most_common(1)


def test_the_core_names_no_model_and_models_use_nothing_of_dispatch():
    def code_of(top):
        texts = ((path, (ROOT / path).read_text()) for path in SOURCES if path.parts[0] in top)
        return [(str(path), re.sub(r'//.*|".*"', "", text)) for path, text in texts]

    models = r"(?<![a-z])(reg3|sse|avx|finvil|bcmm)(?![a-z0-9])"
    assert [name for name, code in code_of(("vm", "dispatch")) if re.search(models, code)] == []
    private = r"\b(SYMBOL|ENGINE_\w+|DECODING_\w+|LOOP_\w+|decoding_\w+)\b"
    assert [name for name, code in code_of(("stacks",)) if re.search(private, code)] == []
