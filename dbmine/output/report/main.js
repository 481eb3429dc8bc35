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
byId("warnings").append(...report.summary.warnings.map((warning) => element("li", {}, warning)));
const graph = new Graph();
new Reversals();
new Tables();
showFindings(graph);
showEffects();
showRun();
