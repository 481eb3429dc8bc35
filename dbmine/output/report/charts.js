// Charts of counts: paired bars for a reversal, and a shaded contingency table for a link.
const MOST_NUMBERED_COLUMNS = 7;
// As in the text, a cell stands out if it is this many standard errors from chance.
const STANDS_OUT = 2;

function swatch(className, text) {
  return element("span", { className: "keyed" }, element("span", { className: `swatch ${className}` }), text);
}

function chartKey(a, b, ...more) {
  return element("p", { className: "legend" }, `Share with “${b}”, among ${report.unit} `,
    swatch("", `with “${a}”`), swatch("without", "without it."), ...more);
}

// Two bars for each group: the share with b among those with a, and among those without.
function chart(groups, turned) {
  const rows = groups.map((group) => {
    const [withA, withB] = turned ? [group.n_b, group.n_a] : [group.n_a, group.n_b];
    return { ...group, shares: [[group.n_ab, withA], [withB - group.n_ab, group.n - withA]] };
  });
  const longest = Math.max(...rows.flatMap((row) => row.shares.map(([part, whole]) => part / whole || 0)));
  const bar = ([part, whole], place) => {
    const fill = element("span", { className: place ? "fill without" : "fill" });
    fill.style.width = `calc((100% - 130px) * ${whole ? part / whole / longest : 0})`;
    const text = whole ? `${(100 * part / whole).toFixed(part / whole < 0.01 ? 2 : 1)}% of ${count(whole)}` : "none";
    return element("div", { className: "bar" }, fill, text);
  };
  return element("div", { className: "chart" }, ...rows.map((row, place) =>
    element("div", { className: place ? "chart-row" : "chart-row overall" },
      row.group ? element("div", {}, row.group, element("small", {}, `${count(row.n)} ${report.unit}`)) : "",
      element("div", {}, ...row.shares.map(bar)))));
}

// A link's table of counts. The column with more values runs down, where there is room.
function heatMap({ a, b, table }) {
  const turned = table.b.length > table.a.length;
  const sides = [[a, table.a], [b, table.b]].map(([node, values]) => ({
    name: node.label, values: values.map((value) => value.startsWith(`${node.label}=`) ? value.slice(node.label.length + 1) : value),
  }));
  const [down, across] = turned ? sides.reverse() : sides;
  const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
  const withA = table.n.map(sum), withB = table.b.map((_, j) => sum(table.n.map((line) => line[j]))), total = sum(withA);
  const dense = across.values.length > MOST_NUMBERED_COLUMNS;
  const steep = dense || across.values.join("  ").length > 36;
  const cell = (row, column) => {
    const [i, j] = turned ? [column, row] : [row, column];
    const observed = table.n[i][j], expected = withA[i] * withB[j] / total, residual = table.residuals[i * table.b.length + j];
    // Four times as many as chance would give, or a quarter, is the deepest shade.
    const depth = Math.abs(residual) < STANDS_OUT ? 0 : 0.12 + 0.88 * Math.min(1, Math.abs(Math.log2(observed / expected)) / 2);
    const made = element("td", {
      title: `${down.values[row]} and ${across.values[column]}: ${count(observed)}, where chance would give ${count(Math.round(expected * 10) / 10)}`,
    }, dense ? "" : count(observed));
    made.style.background = depth ? `rgb(${residual > 0 ? "42 111 176" : "194 80 46"} / ${depth.toFixed(2)})` : "var(--paper)";
    if (depth > 0.7) made.style.color = "white";
    return made;
  };
  const head = element("thead", {},
    element("tr", {}, element("th"), element("th", { className: "axis", colSpan: across.values.length }, across.name)),
    element("tr", {}, element("th", { className: "axis" }, down.name),
      ...across.values.map((value) => element("th", { title: value }, element("span", {}, value)))));
  const body = element("tbody", {}, ...down.values.map((value, row) =>
    element("tr", {}, element("th", { title: value }, value), ...across.values.map((_, column) => cell(row, column)))));
  return element("div", { className: "scrolls" },
    element("table", { className: `heat${steep ? " steep" : ""}${dense ? " dense" : ""}` }, head, body));
}
