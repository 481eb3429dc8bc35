// The page's lead: the strongest findings of each kind, in sentences.
const FINDINGS_AT_FIRST = 5;

function showFindings(graph) {
  const block = (kind, title, extent, ...body) =>
    element("div", { className: kind }, element("h2", {}, element("small", {}, extent), title), ...body);
  const blocks = report.sections.filter((section) => section.total).map((section) => {
    const entry = (finding) => {
      const link = report.links[finding.link];
      if (finding.text) return button(element("span", {}, sentence(finding.text), finding.numbers ? element("small", {}, sentence(finding.numbers)) : ""), () => graph.showLink(link), "entry");
      return button(element("span", {},
        claim(finding.ends.map((number) => report.nodes[number]), finding.phrase), " ",
        section.directed ? stabilityTag(link) : "", element("small", {}, sentence(finding.numbers))), () => graph.showLink(link), "entry");
    };
    return block(section.kind, section.title, section.parts || count(section.total), growingList(section.findings, FINDINGS_AT_FIRST, entry));
  });
  if (report.successors.total) {
    const { title, total, sentences } = report.successors;
    blocks.push(block("successors", title, count(total),
      growingList(sentences, FINDINGS_AT_FIRST, (text) => element("p", { className: "entry" }, text))));
  }
  if (report.reversals.length) {
    const entry = ([first]) => button(first.text, () => byId("reversals").scrollIntoView(), "entry");
    blocks.push(block("reversals", "Reversals: links that turn round within groups", count(report.summary.rows.confounders),
      growingList(report.reversals.slice(0, 2), 2, entry)));
  }
  if (report.explained.length) {
    blocks.push(block("explained", "Links that a third item explains", count(report.summary.rows.ccc),
      growingList(report.explained, 2, (text) => element("p", { className: "entry" }, text))));
  }
  if (!blocks.length) blocks.push(element("p", {}, "These results have no link, direction or reversal. The sections below say why."));
  byId("finding-list").append(...blocks);
  byId("finding-key").textContent = report.key.join(" ");
}
