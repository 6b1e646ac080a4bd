// A click on a column's title sorts its table. Absent figures go last in either direction.
document.addEventListener("click", event => {
  const title = event.target.closest("th button")?.parentElement;
  if (!title) return;
  const rising = title.getAttribute("aria-sort") !== "ascending";
  for (const other of title.parentElement.cells) other.removeAttribute("aria-sort");
  title.setAttribute("aria-sort", rising ? "ascending" : "descending");

  const isAbsent = cell => cell.classList.contains("absent");
  const order = (a, b) => "value" in a.dataset
    ? a.dataset.value - b.dataset.value
    : a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  const body = title.closest("table").tBodies[0];
  const cells = [...body.rows].map(row => row.cells[title.cellIndex]);
  cells.sort((a, b) => isAbsent(a) - isAbsent(b) || (rising ? order(a, b) : order(b, a)));
  body.append(...cells.map(cell => cell.parentElement));
});
