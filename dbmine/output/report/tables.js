const ROWS_AT_ONCE = 20;

class Tables {
  constructor() {
    this.tabs = report.tables.map((table) => button(`${table.name} (${count(table.total)})`, () => this.open(table)));
    byId("table-tabs").append(...this.tabs);
    byId("table-filter").oninput = () => this.draw(ROWS_AT_ONCE);
    byId("more-rows").onclick = () => this.draw(this.shown * 3);
    this.open(report.tables.find((table) => table.total) ?? report.tables[0]);
  }

  open(table) {
    this.table = table;
    this.order = null;
    this.tabs.forEach((tab, place) => tab.setAttribute("aria-pressed", report.tables[place] === table));
    this.draw(ROWS_AT_ONCE);
  }

  sortBy(column) {
    this.order = { column, sign: this.order?.column === column ? -this.order.sign : 1 };
    this.draw(this.shown);
  }

  draw(shown) {
    const { table, order } = this;
    const words = byId("table-filter").value.toLowerCase().split(/\s+/).filter(Boolean);
    const rows = table.rows.filter((row) => {
      const text = row.filter((value) => typeof value !== "number").join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    if (order) rows.sort((one, other) => compare(one[order.column], other[order.column], order.sign));
    this.shown = shown;

    const kinds = table.columns.map((_, column) => table.rows.some((row) => typeof row[column] === "number") ? "number" : "");
    const header = table.columns.map((name, column) => {
      const cell = element("th", { className: kinds[column] }, button(name, () => this.sortBy(column)));
      if (order?.column === column) cell.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending");
      return cell;
    });
    const line = (row) => element("tr", {}, ...row.map((value, column) => element("td", { className: kinds[column] }, shownValue(value))));
    byId("table").replaceChildren(
      element("thead", {}, element("tr", {}, ...header)), element("tbody", {}, ...rows.slice(0, shown).map(line)));
    byId("more-rows").hidden = rows.length <= shown;
    const cut = table.rows.length < table.total
      ? ` This file holds the strongest ${count(table.rows.length)} of ${count(table.total)}; the rest are in the stored results.` : "";
    byId("table-scope").textContent = !table.total ? whyEmpty(table.name)
      : `${table.title}. Showing ${count(Math.min(shown, rows.length))} of ${counted(rows.length, words.length ? "matching row" : "row")}.${cut}`;
  }
}

// Missing values come last in either direction.
function compare(one, other, sign) {
  if (one === null || other === null) return (one === null) - (other === null);
  return sign * (typeof one === "number" ? one - other : String(one).localeCompare(String(other)));
}

function shownValue(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return Array.isArray(value) ? value.join(", ") : value ?? "";
  if (Number.isInteger(value)) return count(value);
  return Math.abs(value) < 0.001 ? value.toExponential(1) : value.toFixed(Math.abs(value) < 100 ? 3 : 1);
}
