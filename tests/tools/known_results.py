"""A result file whose figures are known, and a reader for the pages that are made from it."""

from html.parser import HTMLParser
from typing import Any

# Cycles in millions on the first workload. The second takes four times as many, so a geometric mean
# is twice this. b/goto/direct is a hole in the matrix.
CYCLES = {
    "a/goto/table": 1.0, "a/switch/table": 2.0, "a/goto/direct": 1.002, "a/switch/direct": 2.0,
    "b/goto/table": 3.0, "b/switch/table": 12.0,
}
DISPATCHES = {"a": 0.25e6, "b": 1e6}


def entries(name: str, cycles: float, **facts: float) -> list[dict[str, Any]]:
    return [{"name": name, "run_type": "iteration", "iterations": 1, "time_unit": "ns",
             "real_time": cycles, "cpu_time": cycles, "total_time": cycles * 1.01**step,
             "cycles": cycles * 1.01**step, **facts} for step in (-1, 0, 1)]


def known_results(workloads: tuple[str, ...] = ("one", "two"), factor: float = 1) -> dict[str, Any]:
    benchmarks = []
    for workload, size in zip(workloads, (1, 4)):
        for engine, cycles in CYCLES.items():
            dispatches = size * DISPATCHES[engine[0]]
            benchmarks += entries(f"{workload}/{engine}", factor * size * cycles * 1e6,
                                  dispatches=dispatches, icache_misses=dispatches / 500,
                                  code_bytes=8000 if "direct" in engine else 2000)
        benchmarks += entries(f"{workload}/peer/native", size * 0.125e6, start_up_time=1,
                              cpu_time=2e7)
        benchmarks += entries(f"{workload}/peer/rival", size * 2.5e6, start_up_time=1)
    about = {
        "format": 1, "cpu": "Test CPU", "command": "vmlab bench one two", "failures": [],
        "sources": {"cycles": "hardware", "icache_misses": "hardware", "dispatches": "exact"},
        "workloads": {name: {"xxh3": "0"} for name in workloads}, "notes": [],
        "audit": {engine: {"passed": True, "problems": [], "handler_bytes": 9000 + 1000 * index}
                  for index, engine in enumerate(CYCLES)},
    }
    return {"context": {"date": "2026-01-02T03:04:05", "vmlab": about}, "benchmarks": benchmarks}


class Page(HTMLParser):
    """The text of a page, the names of its tags, and the rows of its tables."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.text = ""
        self.tags: list[str] = []
        self.rows: list[list[str]] = []
        self.in_cell = False
        self.feed(html)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tags.append(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self.in_cell = self.in_cell and tag not in ("td", "th")

    def handle_data(self, data: str) -> None:
        self.text += data
        if self.in_cell:
            self.rows[-1][-1] += data

    def has_row(self, *start: str) -> bool:
        return any(tuple(row[:len(start)]) == start for row in self.rows)
