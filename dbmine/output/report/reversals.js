const REVERSALS_AT_ONCE = 4;

class Reversals {
  constructor() {
    const total = report.summary.rows.confounders ?? 0;
    const held = report.reversals.reduce((sum, family) => sum + family.length, 0);
    byId("reversal-scope").textContent = !total ? whyEmpty("confounders")
      : "A link can point one way overall and the other way inside every group: Simpson's paradox. " +
        `${held < total ? `The strongest ${count(held)} of ` : ""}${counted(total, "reversal")}, ` +
        `under ${counted(report.reversals.length, "heading")} with near-duplicates together.`;
    byId("more-reversals").onclick = () => this.showMore();
    this.showMore();
  }

  showMore() {
    const list = byId("reversal-list");
    for (const family of report.reversals.slice(list.children.length, list.children.length + REVERSALS_AT_ONCE)) {
      const card = element("div", { className: "reversal-card" });
      this.fill(card, family, family[0], false);
      list.append(card);
    }
    byId("more-reversals").hidden = list.children.length === report.reversals.length;
  }

  fill(card, family, reversal, turned) {
    const [a, b] = turned ? [reversal.b, reversal.a] : [reversal.a, reversal.b];
    const others = family.filter((other) => other !== reversal).map((other) => element("li", {},
      button(`${other.a} and ${other.b}, by ${other.confounder}`, () => this.fill(card, family, other, false), "link")));
    card.replaceChildren(
      element("h3", {}, `${reversal.a} and ${reversal.b}, by ${reversal.confounder} `,
        element("span", { className: `tag ${reversal.simpson ? "reversal" : ""}` },
          reversal.simpson ? "Simpson's paradox" : "Reverses on average")),
      element("p", {}, reversal.text),
      element("p", { className: "legend" }, `Share with “${b}”, among ${report.unit}`,
        element("span", { className: "swatch" }), `with “${a}”`,
        element("span", { className: "swatch without" }), "without it. ",
        button("Swap the two", () => this.fill(card, family, reversal, !turned), "link")),
      chart(reversal, turned));
    if (reversal.groupsLeftOut) {
      card.append(element("p", { className: "aside" }, `${counted(reversal.groupsLeftOut, "smaller group")} not drawn.`));
    }
    if (others.length) {
      card.append(element("details", {}, element("summary", {}, counted(others.length, "similar finding")), element("ul", {}, ...others)));
    }
  }
}

function chart(reversal, turned) {
  const rows = [{ ...reversal.overall, group: "Overall" }, ...reversal.groups].map((group) => {
    const [withA, withB] = turned ? [group.n_b, group.n_a] : [group.n_a, group.n_b];
    return { ...group, shares: [[group.n_ab, withA], [withB - group.n_ab, group.n - withA]] };
  });
  const longest = Math.max(...rows.flatMap((row) => row.shares.map(([part, whole]) => part / whole || 0)));
  const bar = ([part, whole], place) => {
    const fill = element("span", { className: place ? "fill without" : "fill" });
    fill.style.width = `calc((100% - 120px) * ${whole ? part / whole / longest : 0})`;
    const text = whole ? `${(100 * part / whole).toFixed(part / whole < 0.01 ? 2 : 1)}% of ${count(whole)}` : "none";
    return element("div", { className: "bar" }, fill, text);
  };
  return element("div", { className: "chart" }, ...rows.map((row, place) =>
    element("div", { className: place ? "chart-row" : "chart-row overall" },
      element("div", {}, row.group, element("small", {}, `${count(row.n)} ${report.unit}`)),
      element("div", {}, ...row.shares.map(bar)))));
}
