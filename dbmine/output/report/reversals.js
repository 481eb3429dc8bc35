const REVERSALS_AT_ONCE = 4;

class Reversals {
  constructor() {
    const total = report.summary.rows.confounders ?? 0;
    const held = report.reversals.reduce((sum, family) => sum + family.length, 0);
    byId("reversal-scope").textContent = !total ? whyEmpty("confounders")
      : "A link can point one way overall and the other way inside every group: Simpson's paradox. " +
        (held ? `${held < total ? `The clearest ${count(held)} of ` : ""}${counted(total, "reversal")}, ` +
          `under ${counted(report.reversals.length, "heading")} with near-duplicates together.`
          : `The table has ${counted(total, "reversal")}, but the strongest only come of how columns were cut into ranges or built.`);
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
          reversal.simpson ? "Simpson's paradox" : "Reverses on average"), " ",
        reversal.significant === false ? element("span", { className: "tag shaky" }, "may be chance") : ""),
      element("p", {}, reversal.text),
      chartKey(a, b, button("Swap the two", () => this.fill(card, family, reversal, !turned), "link")),
      chart([{ ...reversal.overall, group: "Overall" }, ...reversal.groups], turned));
    if (reversal.groupsLeftOut) {
      card.append(element("p", { className: "aside" }, `${counted(reversal.groupsLeftOut, "smaller group")} not drawn.`));
    }
    if (others.length) {
      card.append(element("details", {}, element("summary", {}, counted(others.length, "similar finding")), element("ul", {}, ...others)));
    }
  }
}
