// On a phone a Markdown table's cells are stacked, and each then shows its column's heading.
document.addEventListener("DOMContentLoaded", () => {
  for (const cell of document.querySelectorAll("table.table td")) {
    cell.dataset.label = cell.closest("table").rows[0].cells[cell.cellIndex].textContent.trim();
  }
});
