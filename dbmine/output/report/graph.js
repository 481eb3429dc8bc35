const NARROW = window.innerWidth < 760;
const STRONGEST_ARROWS = NARROW ? 10 : 24;
const MOST_NEIGHBOURS = NARROW ? 12 : 20;
const LABEL_WIDTH = NARROW ? 13 : 20;
const ROW_HEIGHT = 46;
const MOST_MATCHES = 8;
const COLOURS = { more: "#2a6fb0", less: "#c2502e", both: "#8792a0" };

class CausalGraph {
  constructor() {
    this.total = report.summary.rows.arrows ?? 0;
    // A two-way pair has two rows and is drawn once.
    this.arrows = report.arrows.map((arrow, place) => ({ ...arrow, place }));
    this.drawable = this.arrows.filter((arrow) => !arrow.twoWay || arrow.cause < arrow.effect);
    this.labels = [...new Set(this.arrows.flatMap((arrow) => [arrow.cause, arrow.effect]))];
    this.numbers = new Map(this.labels.map((label, number) => [label, number]));
    if (!this.arrows.length) {
      byId("graph-area").hidden = true;
      byId("graph-scope").textContent = whyEmpty("arrows");
      return;
    }
    this.network = new vis.Network(byId("graph"), {}, {
      // Causes on the left, their effects to the right.
      layout: {
        hierarchical: {
          direction: "LR", sortMethod: "directed", shakeTowards: "leaves",
          levelSeparation: NARROW ? 150 : 230, nodeSpacing: ROW_HEIGHT, treeSpacing: ROW_HEIGHT,
        },
      },
      physics: false,
      nodes: {
        shape: "box", margin: 5,
        font: { size: 14, face: "system-ui, sans-serif", color: "#1d2733" },
        color: { background: "#eef3f8", border: "#b9c3cf", highlight: { background: "#ffe9a8", border: "#c79a1e" } },
      },
      edges: { smooth: false, selectionWidth: 2, arrows: { to: { scaleFactor: 0.7 }, from: { scaleFactor: 0.7 } } },
      interaction: { hover: true, zoomSpeed: 0.5, selectConnectedEdges: false },
    });
    this.network.on("click", ({ nodes, edges }) => {
      if (nodes.length) this.describeItem(this.labels[nodes[0]]);
      else if (edges.length) this.describeArrow(this.arrows[edges[0]]);
    });
    byId("graph-search").oninput = (event) => this.search(event.target.value);
    byId("graph-reset").onclick = () => {
      byId("graph-search").value = "";
      this.search("");
    };
    this.showStrongest();
  }

  showStrongest() {
    const shown = this.drawable.slice(0, STRONGEST_ARROWS);
    const whole = shown.length === this.drawable.length;
    this.draw(shown, whole ? `All ${counted(shown.length, "link")} with a direction.`
      : `The ${shown.length} strongest of ${count(this.drawable.length)} links with a direction; ` +
        `${count(this.drawable.length - shown.length)} are not drawn. Search for an item to see its own.`);
    byId("evidence").replaceChildren(element("p", { className: "aside" },
      "Click an item or an arrow to see its evidence. Drag to move, scroll to zoom."));
  }

  showAround(label) {
    const own = this.touching(label);
    const shown = own.slice(0, MOST_NEIGHBOURS);
    const cut = shown.length < own.length ? `the ${shown.length} strongest of ` : "";
    this.draw(shown, `Around “${label}”: ${cut}its ${counted(own.length, "link")}. Other links are not drawn.`);
    this.network.selectNodes([this.numbers.get(label)]);
    this.describeItem(label);
  }

  showArrow(place) {
    this.showAround(this.arrows[place].effect);
    this.describeArrow(this.arrows[place]);
    byId("causes").scrollIntoView();
  }

  search(text) {
    const wanted = text.trim().toLowerCase();
    const matches = this.labels.filter((label) => label.toLowerCase().includes(wanted));
    matches.sort((a, b) => (b.toLowerCase() === wanted) - (a.toLowerCase() === wanted));
    const offers = matches.slice(0, MOST_MATCHES).map((label) => button(label, () => this.showAround(label)));
    if (matches.length > MOST_MATCHES) offers.push(`and ${count(matches.length - MOST_MATCHES)} more`);
    byId("graph-matches").replaceChildren(...(!wanted ? [] : matches.length ? offers : ["No item with an arrow matches."]));
    if (!wanted) this.showStrongest();
    else if (matches.length) this.showAround(matches[0]);
  }

  touching(label) {
    return this.drawable.filter((arrow) => arrow.cause === label || arrow.effect === label);
  }

  draw(arrows, scope) {
    const missing = this.total - this.arrows.length;
    byId("graph-scope").textContent = scope +
      (missing ? ` The ${count(missing)} weakest arrows are only in the stored results.` : "");
    const labels = new Set(arrows.flatMap((arrow) => [arrow.cause, arrow.effect]));
    this.network.setData({
      nodes: [...labels].map((label) => ({ id: this.numbers.get(label), label: wrapped(label) })),
      edges: arrows.map((arrow) => {
        const colour = COLOURS[arrow.twoWay ? "both" : arrow.strength > 0 ? "more" : "less"];
        return {
          id: arrow.place, from: this.numbers.get(arrow.cause), to: this.numbers.get(arrow.effect),
          arrows: { to: { enabled: true }, from: { enabled: arrow.twoWay } }, dashes: arrow.twoWay,
          width: 1.5 + 4 * Math.abs(arrow.strength), color: { color: colour, highlight: colour, hover: colour },
        };
      }),
    });
    this.closeGaps();
  }

  // The layout leaves empty bands, which would shrink the labels once the graph is fitted.
  closeGaps() {
    const places = Object.entries(this.network.getPositions()).sort(([, one], [, other]) => one.y - other.y);
    let height = 0;
    places.forEach(([id, { x, y }], row) => {
      height += row ? Math.min(y - places[row - 1][1].y, ROW_HEIGHT) : 0;
      this.network.moveNode(id, x, height);
    });
    byId("graph").style.height = `${Math.min(Math.max(height + 90, 260), NARROW ? 520 : 900)}px`;
    this.network.setSize("100%", "100%");
    this.network.fit({ maxZoomLevel: 1.1 });
  }

  describeItem(label) {
    const own = this.touching(label);
    const baskets = own[0].counts[own[0].cause === label ? 0 : 1];
    const lists = {
      "Its likely causes": own.filter((arrow) => !arrow.twoWay && arrow.effect === label),
      "Its likely effects": own.filter((arrow) => !arrow.twoWay && arrow.cause === label),
      "Pointing both ways": own.filter((arrow) => arrow.twoWay),
    };
    const entry = (arrow) => element("li", {},
      button(arrow.cause === label ? arrow.effect : arrow.cause, () => this.describeArrow(arrow), "link"),
      ` ${arrow.strength.toFixed(2)}`);
    byId("evidence").replaceChildren(
      element("h3", {}, label),
      element("p", {}, `In ${count(baskets)} of ${count(report.summary.baskets)} ${report.unit}. `,
        button("Show its neighbourhood", () => this.showAround(label), "link")),
      ...Object.entries(lists).filter(([, arrows]) => arrows.length)
        .flatMap(([title, arrows]) => [element("b", {}, title), element("ul", {}, ...arrows.map(entry))]));
  }

  describeArrow(arrow) {
    const back = this.arrows.filter((other) => other.cause === arrow.effect && other.effect === arrow.cause);
    const [withCause, withEffect, both] = arrow.counts.map(count);
    byId("evidence").replaceChildren(
      element("h3", {}, `${arrow.cause} ${arrow.twoWay ? "↔" : "→"} ${arrow.effect}`),
      element("p", {}, arrow.text),
      ...[arrow, ...back].map((each) => element("p", {}, element("b", {}, `Why towards “${each.effect}”: `), each.evidence)),
      element("p", { className: "aside" },
        `${withCause} ${report.unit} have the first, ${withEffect} the second, and ${both} both. ` +
        `Strength (phi): ${arrow.strength.toFixed(3)}.`));
  }
}

// At most two lines, broken only after a space or a sign. A click shows the whole label.
function wrapped(label) {
  const lines = [""];
  for (const word of label.replace(/\s+/g, " ").split(/(?<=[ /=_-])/)) {
    if (lines.length === 1 && lines[0] && (lines[0] + word).length > LABEL_WIDTH) lines.push("");
    lines[lines.length - 1] += word;
  }
  return lines.map((line) => line.length > LABEL_WIDTH + 6 ? `${line.slice(0, LABEL_WIDTH + 4)}…` : line.trim()).join("\n");
}

function whyEmpty(table) {
  if (!(table in report.summary.rows)) return `This run did not look for ${table}.`;
  return report.summary.notes.find((note) => note.startsWith(`No ${table}`)) ?? `No ${table} were found.`;
}
