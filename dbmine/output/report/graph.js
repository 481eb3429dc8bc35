// The graph's section: what is drawn, the search, and what is chosen.
const MOST_MATCHES = 8;
const MOST_DRAWN = 160;
const NEIGHBOURS = { wide: 22, narrow: 8 };
const LINKS_AT_FIRST = report.ofColumns ? { wide: 100, narrow: 20 } : { wide: 18, narrow: 8 };

class Graph {
  constructor() {
    byId("graph-title").textContent = report.ofColumns ? "The graph of columns" : "What goes with this, and what replaces it?";
    if (!report.links.length) {
      const { rows } = report.summary;
      byId("graph-area").replaceChildren(aside(whyEmpty("arrows" in rows && !("links" in rows) ? "arrows" : "links")));
      return;
    }
    byId("graph-area").classList.toggle("of-columns", report.ofColumns);
    const across = (link) => link.a.group && link.b.group && link.a.group !== link.b.group;
    const views = {
      "Across groups": report.links.filter(across),
      "All links": report.links,
      "With a direction": report.links.filter((link) => link.direction),
      Substitutes: report.links.filter((link) => link.sign === "apart"),
    };
    this.tabs = new Map(Object.entries(views)
      .filter(([, links]) => links === report.links || (links.length && links.length < report.links.length))
      .map(([name, links]) => [links, button(name, () => this.showStrongest(links))]));
    byId("graph-views").append(...this.tabs.values());
    const search = byId("graph-search");
    search.placeholder = search.ariaLabel = report.ofColumns ? "Find a column" : "Find an item";
    Object.assign(byId("to-search"), { hidden: false, textContent: search.placeholder }).onclick = () => {
      byId("links").scrollIntoView();
      search.focus({ preventScroll: true });
    };
    search.oninput = () => this.search(search.value);
    byId("graph-more").onclick = () => this.showStrongest(this.view, 2 * this.drawn.length);
    this.showStrongest(this.tabs.keys().next().value);
    addEventListener("resize", () => byId("graph").clientWidth === this.width || this.redraw());
    this.showLegend();
  }

  get screen() {
    return byId("graph").clientWidth < NARROWEST_GRID ? "narrow" : "wide";
  }

  showStrongest(view, most = LINKS_AT_FIRST[this.screen]) {
    const shown = view.slice(0, Math.min(most, MOST_DRAWN)), whole = shown.length === view.length;
    this.view = view;
    byId("graph-search").value = "";
    byId("graph-matches").replaceChildren();
    this.draw(shown, null, whole ? `${counted(shown.length, "link")}. Click one for its evidence.`
      : `The ${shown.length} strongest of ${count(view.length)} links. Search to see all those of one ${NOUN}.`);
    byId("graph-more").hidden = whole || most >= MOST_DRAWN;
    this.describe(shown[0]);
  }

  // Substitutes and directions are few and mostly weak, so half the room is kept for them.
  showAround(node, chosen = node) {
    const most = NEIGHBOURS[this.screen];
    const favoured = node.links.filter((link) => link.sign === "apart" || link.direction).slice(0, most / 2);
    const kept = [...new Set([...node.links.filter((link) => link === chosen), ...favoured, ...node.links])].slice(0, most);
    const cut = kept.length < node.links.length ? `${kept.length} of ` : "";
    this.draw(node.links.filter((link) => kept.includes(link)), node,
      `Around “${node.label}”: ${cut}its ${counted(node.links.length, "link")}.`);
    byId("graph-more").hidden = true;
    this.describe(chosen);
  }

  showLink(link) {
    if (this.drawn.includes(link) && !this.hub) this.describe(link);
    else this.showAround(link.b, link);
    byId(this.screen === "narrow" ? "evidence" : "links").scrollIntoView();
  }

  search(text) {
    const wanted = text.trim().toLowerCase(), words = wanted.split(/\s+/);
    if (!wanted) return this.showStrongest(this.view);
    const has = (label) => words.every((word) => label.toLowerCase().includes(word));
    const closeness = ({ label, name }) => [label, name].some((each) => each.toLowerCase() === wanted) ? 0 : has(name) ? 1 : 2;
    const matches = report.nodes.filter((node) => has(node.label));
    matches.sort((one, other) => closeness(one) - closeness(other) || other.links.length - one.links.length);
    const offers = matches.slice(0, MOST_MATCHES).map((node) => button(named(node), () => this.showAround(node)));
    if (matches.length > MOST_MATCHES) offers.push(`and ${count(matches.length - MOST_MATCHES)} more`);
    byId("graph-matches").replaceChildren(...(matches.length ? offers : [`No ${NOUN} with a link matches.`]));
    if (matches.length) this.showAround(matches[0]);
  }

  draw(links, hub, scope) {
    Object.assign(this, { drawn: links, hub, chosen: null });
    for (const [view, tab] of this.tabs) tab.setAttribute("aria-pressed", !hub && view === this.view);
    byId("graph-scope").textContent = scope +
      ("links" in report.summary.rows ? "" : " These results hold only the links that have a direction.") +
      (report.linksLeftOut ? ` The ${count(report.linksLeftOut)} weakest links are only in the stored results.` : "");
    this.redraw();
  }

  redraw() {
    this.width = byId("graph").clientWidth;
    const { picture, shapes } = drawGraph(this.drawn, this.hub, this.width, (thing) => {
      if (thing.links && (this.hub || thing === this.chosen)) this.showAround(thing);
      else this.describe(thing);
      byId("evidence").scrollIntoView({ block: "nearest" });
    });
    this.shapes = shapes;
    byId("graph").replaceChildren(picture);
    this.mark();
  }

  // What is chosen is a node or a link.
  describe(thing) {
    this.chosen = thing;
    this.mark();
    const actions = { isHub: (node) => node === this.hub, around: (node) => this.showAround(node), link: (link) => this.describe(link) };
    byId("evidence").replaceChildren(...(thing.links ? nodeEvidence : linkEvidence)(thing, actions));
    byId("evidence").scrollTop = 0;
  }

  mark() {
    for (const [thing, shape] of this.shapes) shape.classList.toggle("chosen", thing === this.chosen || thing === this.hub);
  }

  showLegend() {
    const sample = (link, text) => {
      const points = Array.from({ length: 37 }, (_, step) => ({ x: 2 + step, y: 8 }));
      const shape = edgeShape({ strength: 0.15, ...link }, points);
      return element("span", {}, svgElement("svg", { width: 40, height: 16, "aria-hidden": true }, shape), text);
    };
    const kinds = [
      [{ sign: "together" }, "go together", (link) => link.sign === "together"],
      [{ sign: "apart" }, "avoid each other", (link) => link.sign === "apart"],
      [{}, "linked", (link) => !link.sign && !link.direction],
      [{ direction: "a->b" }, "likely cause", (link) => link.direction === "a->b" && !link.shaky],
      [{ direction: "a->b", shaky: true }, "shaky direction", (link) => link.shaky],
      [{ direction: "two-way" }, "hidden common cause", (link) => link.direction === "two-way"],
    ];
    const present = kinds.filter(([, , test]) => report.links.some(test));
    byId("graph-legend").append(...present.map(([link, text]) => sample(link, text)), element("span", {}, "Thicker is stronger."));
  }
}
