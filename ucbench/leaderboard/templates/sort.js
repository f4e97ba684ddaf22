// Makes each column's title a button that sorts by it. Cells with no value stay last, and a
// column with no value at all gets no button.
"use strict";

function valueOf(cell) {
  return "number" in cell.dataset ? Number(cell.dataset.number) : cell.dataset.text;
}

function sortBy(title) {
  const table = title.closest("table");
  const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of title.parentNode.cells) other.removeAttribute("aria-sort");
  title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => valueOf(row.cells[title.cellIndex]));
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return sign * (typeof a === "number" ? a - b : a.localeCompare(b));
  });
  table.tBodies[0].append(...rows);
}

for (const title of document.querySelectorAll("thead th")) {
  const rows = [...title.closest("table").tBodies[0].rows];
  if (rows.every((row) => valueOf(row.cells[title.cellIndex]) === undefined)) continue;
  const button = document.createElement("button");
  button.type = "button";
  button.append(...title.childNodes);
  title.append(button);
  title.addEventListener("click", () => sortBy(title));
}
