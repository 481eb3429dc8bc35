// The panel beside the graph: all that is known of one node, or of one link.
const NEIGHBOURS_AT_FIRST = 6;

function claim([a, b], [between, after]) {
  return element("span", {}, named(a), between, named(b), after);
}

function nodeEvidence(node, actions) {
  const points = (link, end) => !link.builtIn && link.direction === "a->b" && link[end] === node;
  const kinds = report.ofColumns ? [
    ["What appears to affect it", (link) => points(link, "b")],
    ["What it appears to affect", (link) => points(link, "a")],
    ["Shares a hidden cause with", (link) => link.direction === "two-way"],
    ["Linked, with no direction", (link) => !link.builtIn && !link.direction],
    ["Tied to it by how the table is built", (link) => link.builtIn],
  ] : [
    ["Goes with", (link) => link.sign === "together", "together"],
    ["Avoids, and may replace", (link) => link.sign === "apart", "apart"],
  ];
  const role = (link) => link.direction === "two-way" ? "hidden common cause"
    : `${link.shaky ? "possible" : "likely"} ${points(link, "a") ? "effect" : "cause"}`;
  const entry = (link) => button(element("span", {}, named(otherEnd(link, node)), " ",
    link.direction && !report.ofColumns ? `(${role(link)}) ` : "", stabilityTag(link),
    element("small", {}, link.hasOdds ? link.size : `Strength ${link.strength.toFixed(2)}`)),
  () => actions.link(link), "entry");
  const lists = kinds.flatMap(([title, test, className = ""]) => {
    const links = node.links.filter(test);
    if (!links.length && report.ofColumns) return [];
    return [element("h4", { className }, links.length ? `${title} (${count(links.length)})` : title),
      links.length ? growingList(links, NEIGHBOURS_AT_FIRST, entry) : aside("Nothing was found.")];
  });
  const [first] = node.links;
  const held = report.ofColumns ? "" : `In ${count(first.counts[Number(first.b === node)])} of ${count(first.n)} ${report.unit}. `;
  return [
    element("h3", {}, named(node)),
    element("p", {}, held, actions.isHub(node) ? "" : button("Draw all its links", () => actions.around(node), "link")),
    ...lists,
  ];
}

function linkEvidence(link, actions) {
  const paragraphs = (texts) => texts.filter(Boolean).map((text) => element("p", {}, text));
  const blanks = link.n < report.summary.baskets
    && `Judged on the ${count(link.n)} of ${count(report.summary.baskets)} ${report.unit} in which neither is blank.`;
  return [
    element("h3", {}, claim([link.a, link.b], link.phrase), " ", stabilityTag(link)),
    ...paragraphs([link.effect && sentence(link.effect), (link.hasOdds || !link.effect) && sentence(link.size), blanks]),
    ...(link.effect && report.ofColumns && !link.builtIn ? [aside("What is drawn below is not adjusted.")] : []),
    ...(link.curves ? curvePictures(link) : []),
    ...(link.curves && link.table ? [element("details", {}, element("summary", {}, "Counts by range"), ...tablePicture(link))]
      : link.table ? tablePicture(link) : link.sign ? ratesPicture(link) : []),
    ...(link.carriers ? [element("h4", {}, "The values that carry it"), ...paragraphs(link.carriers)] : []),
    ...(link.builtIn ? [aside("This follows from how the table is built, and is no finding.")] : [
      element("h4", {}, "Which way it points"),
      ...paragraphs(link.why ?? [link.direction ? "The table of arrows has the evidence." : "The data do not say."])]),
    aside(`Strength, from 0 to 1: ${link.strength.toFixed(3)}.`),
    element("div", { className: "controls" }, ...[link.a, link.b].map((node) => button(`Links of ${node.name}`, () => actions.around(node)))),
  ];
}

function tablePicture(link) {
  return [heatMap(link), element("p", { className: "legend" },
    swatch("", `more ${report.unit} than by chance`), swatch("fewer", "fewer"))];
}

function ratesPicture({ a, b, n, counts: [n_a, n_b, n_ab] }) {
  const adjusted = report.summary.adjusted_for;
  return [
    chartKey(a.name, b.name),
    chart([{ n, n_a, n_b, n_ab }], false),
    aside(`${count(n_ab)} have both.`, adjusted.length ? ` These are plain rates; the link also allows for ${adjusted.join(" and ")}.` : ""),
  ];
}
