const collator = new Intl.Collator(undefined, { numeric: true });

for (const box of document.querySelectorAll(".sortable")) {
  const body = box.querySelector("tbody");
  const heads = [...box.querySelectorAll("th")];

  heads.forEach((head, place) => head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...body.rows].map((row) => ({ row, order: row.cells[place].dataset.order, text: row.cells[place].textContent }));
    // Cells with a number come first, whichever way the column is sorted.
    rows.sort((a, b) => (a.order === undefined) - (b.order === undefined)
      || sign * (a.order === undefined ? collator.compare(a.text, b.text) : a.order - b.order));
    body.replaceChildren();
    for (const { row } of rows) body.append(row);
  }));

  const filter = box.querySelector("input");
  if (filter) {
    filter.addEventListener("input", () => {
      const wanted = filter.value.toLowerCase();
      for (const row of body.rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
    });
  }
}
