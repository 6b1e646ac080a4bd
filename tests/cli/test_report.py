"""Known numbers, from a result file to each kind of report."""

import csv
import gzip
import html
import io
import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from known_results import Page, entries, known_results

pytestmark = pytest.mark.sanitized

HOSTILE = '=1+1<img src=x onerror="alert(1)">|*a*,é'


@pytest.fixture
def report(vmlab, write):
    def run(*documents, form="html"):
        names = [write(f"run{i}.json", json.dumps(one)) for i, one in enumerate(documents, 1)]
        return vmlab("report", "--format", form, *names).stdout

    return run


def test_the_page_opens_with_the_answer(report):
    text = Page(report(known_results())).text
    assert "a/goto/table is the fastest of 6 engines, with 2.00M cycles" in text
    assert "the slowest, b/switch/table, 12.0 times (11.8 to 12.2)" in text
    assert "Its lead over a/goto/direct is within noise" in text
    assert "takes 0.40 times (0.39 to 0.41) as long as rival, and is slower on 0 of 2" in text
    assert "8.00 times (7.89 to 8.11) the cycles of the same C" in text
    assert "b takes 4.24 times the cycles (both with superinstructions)" in text
    assert "b/goto/table, makes 4.00 times the winner's dispatches, at 0.75 times" in text
    assert "Against the loop goto, with the other two parts held fixed, switch takes 2.52" in text


def test_the_tables_and_charts_hold_the_figures(report):
    page = Page(report(known_results()))
    assert page.has_row("switch", "2.00", "2.00")
    assert page.has_row("goto/table", "3.00")  # half of this model's tile would be empty
    assert page.has_row("b over a, fused", "4.24", "±0.9%", "3.00", "6.00", "2", "model", "slower")
    assert page.has_row("b/goto/table", "3.00", "±1.1%", "–", "6.00M", "2.00M", "3.00", "2.000",
                        "–", "2.00k")
    assert page.has_row("two", "a/goto/table", "4.00M", "1.00M", "4.00", "8.00", "1.00", "12.00")
    for mark in ("b/switch/table: 2M, 12", "b/switch/table: 14k, 2", "a/switch/direct: 8k, 2"):
        assert mark in page.text
    assert "6 of 6 engines are what their names say" in page.text
    assert "vmlab bench one two" in page.text


def test_the_page_needs_nothing_else(report):
    assert not re.search(r'src=|url\(|@import|href="[^#]', report(known_results()))


def test_markdown_text_and_picture(report):
    assert "| b over a, fused | 4.24 | ±0.9% |" in report(known_results(), form="md")
    assert re.search(r"b over a, fused +4\.24", report(known_results(), form="txt"))
    labels = list(ElementTree.fromstring(report(known_results(), form="svg")).itertext())
    assert {"a", "switch", "direct", "1.00", "12.0", "–"} <= set(labels)


def test_csv_has_a_row_for_each_cell(report):
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(
        report(known_results(), form="csv")))}
    assert len(rows) == 16
    row = rows["two/b/goto/table"]
    assert (row["workload"], row["loop"], row["cycles_source"]) == ("two", "goto", "hardware")
    assert (row["cycles"], row["dispatches"]) == ("12000000", "4000000")
    assert int(row["cycles_low"]) < 12000000 < int(row["cycles_high"])
    assert rows["two/peer/native"]["dispatches"] == ""


def test_names_stay_text(report):
    document = known_results((HOSTILE, "1e5"))
    document["context"]["vmlab"].update(cpu="</title><script>x", notes=["<b>note"])
    page = Page(report(document))
    assert page.has_row(HOSTILE)
    assert "img" not in page.tags and page.tags.count("script") == 1
    assert "<b>note" in page.text
    assert r'\=1+1\<img src=x onerror="alert(1)"\>\|\*a\*,é' in report(document, form="md")
    ElementTree.fromstring(report(document, form="svg"))
    table = report(document, form="csv")
    assert table.startswith("\ufeff")
    assert {row["workload"] for row in csv.DictReader(io.StringIO(table))} == {
        "'" + HOSTILE, "'1e5"}


def test_faults_come_first_and_a_failed_engine_has_no_rank(report):
    document = known_results()
    about = document["context"]["vmlab"]
    about["partial"] = True
    about["audit"]["b/goto/table"] = {"passed": False, "problems": ["one dispatch site"]}
    about["failures"] = [{"name": "one/a/goto/table", "error_occurred": True,
                          "error_message": "wrong result"}]
    opening, rest = Page(report(document)).text.split("a/goto/direct is the fastest of 5")
    assert "partial" in opening and "1 engine failed the audit" in opening
    assert "one/a/goto/table failed, and its figures are not used: wrong result" in opening
    assert "b/goto/table: one dispatch site" in rest


def test_one_repetition_claims_no_lead(report):
    document = known_results()
    document["benchmarks"] = document["benchmarks"][1::3]
    text = Page(report(document)).text
    assert "any difference may be noise" in text and "more than noise" not in text


def test_another_language_is_ranked_apart(report):
    document = known_results()
    document["benchmarks"] += entries("three/c/goto/table", 5000)
    document["context"]["vmlab"]["workloads"]["three"] = {"language": "Cascade"}
    text = Page(report(document)).text
    assert "fastest of 6 engines" in text
    assert "c/goto/table is the only ranked engine, with 5.00k cycles on three" in text


def test_runs_stand_side_by_side_on_the_work_that_they_share(report):
    later = known_results(factor=1.5)
    later["context"]["vmlab"]["workloads"]["two"]["xxh3"] = "1"
    for entry in later["benchmarks"]:
        entry["cycles"] *= 7 if entry["name"].startswith("two") else 1
    page = Page(report(known_results(), later))
    assert re.search(r"run2.json takes 1.50 times .* 0 faster, 6 slower and 0 within", page.text)
    assert "left out of its ratios to the first run: two." in page.text
    assert page.has_row("b/goto/table", "1.50") and page.has_row("b/goto/table", "3.00", "3.00")


def test_files_without_engines(report):
    plain = {"benchmarks": [{"name": "BM_x/1/2/3", "cpu_time": 2, "time_unit": "us"}]}
    assert Page(report(plain)).has_row("BM_x/1/2/3", "2000.0")
    empty = {"context": {"vmlab": {"format": 1}}, "benchmarks": []}
    assert "there is no ranking" in Page(report(empty, empty)).text


def test_the_default_files_and_gzip(vmlab, tmp_path):
    (tmp_path / "vmlab-results.json").write_bytes(
        gzip.compress(json.dumps(known_results()).encode()))
    assert "vmlab-report.html" in vmlab("report").stderr
    assert "fastest of 6 engines" in (tmp_path / "vmlab-report.html").read_text()


@pytest.mark.parametrize("content, words, said", [
    (b"{", [], "not JSON"),
    (b"{}", [], "not a result file"),
    (b"\x1f\x8bbroken", [], "cannot unpack"),
    ("{}".encode("utf-16")[:-1], [], "broken UTF-16"),
    (b'{"benchmarks": []}', ["-o", "out.pdf"], ".html, .md"),
    (b'{"benchmarks": []}', ["-o", "out.svg"], "one file from bench"),
    (b'{"benchmarks": []}', ["-o", "in.json", "--format=md"], "overwrite"),
])
def test_refusals(vmlab, tmp_path, content, words, said):
    (tmp_path / "in.json").write_bytes(content)
    assert said in vmlab("report", *words, "in.json", status=2).stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


# The frame gives the page a phone's width, which is less than Chromium's least window.
VISITOR = """<iframe width=360 srcdoc="{}"></iframe><output></output><script>
onload = () => {{
  const page = frames[0].document;
  const button = [...page.querySelectorAll("button")].find(b => b.textContent == "Cycles");
  const column = () => [...button.closest("table").tBodies[0].rows].map(r => r.cells[4].innerText);
  const orders = [1, 2].map(() => (button.click(), column()));
  const root = page.documentElement;
  document.querySelector("output").textContent =
    JSON.stringify({{orders, overflow: root.scrollWidth - root.clientWidth}});
}}</script>"""


def test_in_a_browser_it_fits_a_phone_and_sorts_by_value(report, write, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("chromium is missing")
    write("visit.html", VISITOR.format(html.escape(report(known_results(("w" * 200, HOSTILE))))))
    dom = subprocess.run(["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--dump-dom",
                          "--disable-background-networking", f"--user-data-dir={tmp_path}/profile",
                          (tmp_path / "visit.html").as_uri()],
                         capture_output=True, text=True, check=True).stdout
    seen = json.loads(re.search(r"<output>(.+)</output>", dom)[1])
    rising = ["2.00M", "2.00M", "4.00M", "4.00M", "6.00M", "24.0M"]
    assert seen == {"orders": [rising, rising[::-1]], "overflow": 0}
