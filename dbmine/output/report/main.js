const TAGS = { arrow: "Likely cause", reversal: "Reversal", explained: "Explained link" };

function showFindings(graph) {
  const follow = {
    arrow: (finding) => graph.showArrow(finding.place),
    reversal: (finding) => byId("reversal-list").children[finding.place].scrollIntoView(),
  };
  byId("warnings").append(...report.summary.warnings.map((warning) => element("li", {}, warning)));
  byId("finding-list").append(...report.findings.map((finding) => element("li", {},
    element("span", { className: `tag ${finding.kind}` }, TAGS[finding.kind]),
    element("span", {}, `${finding.text} `,
      finding.kind in follow ? button("Evidence", () => follow[finding.kind](finding), "link") : ""))));
  if (!report.findings.length) {
    byId("finding-list").replaceWith(element("p", {},
      "No likely cause, reversal or explained link was found. The sections below say why."));
  }
}

function showRun() {
  const { summary } = report;
  const listed = (values) => Object.entries(values).map(([name, value]) => `${name}: ${typeof value === "number" ? Number(value.toPrecision(Number.isInteger(value) ? 16 : 3)) : value}`).join("; ") || "none";
  const facts = {
    Source: summary.source,
    Started: `${summary.started}, and took ${summary.seconds} s`,
    Program: `dbmine ${summary.version} ${summary.command}, on ${summary.engine}`,
    Options: listed(summary.options),
    "Cut-offs": listed(summary.thresholds),
    "Left out": listed(summary.rows_dropped),
    Warnings: summary.warnings.join(" ") || "none",
  };
  byId("run-facts").append(...Object.entries(facts).flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
  byId("notes").append(...summary.notes.map((note) => element("li", {}, note)));
}

byId("headline").textContent = report.headline;
const causalGraph = new CausalGraph();
new Reversals();
new Tables();
showFindings(causalGraph);
showRun();
