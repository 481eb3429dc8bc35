// The effects on the run's outcome: for each cause its sentences, and plain against adjusted figures.
function showEffects() {
  const hide = (id) => { byId(id).hidden = document.querySelector(`nav a[href="#${id}"]`).hidden = true; };
  const { effects } = report;
  if (!effects) return hide("effects");
  if (Object.keys(report.summary.rows).length === 1) {
    document.querySelector("h1").textContent = "By how much, like for like";
    byId("effect-list").before(byId("warnings"));
    byId("effect-list").after(byId("finding-key").parentElement);
    ["findings", "links", "reversals"].forEach(hide);
  }
  byId("effect-title").textContent = effects.title;
  byId("effect-method").append(`${effects.method} `, dotKey("adjusted", "like for like, with its 95% interval"), dotKey("plain", "a plain GROUP BY"));
  byId("effect-list").append(...effects.causes.map(effectCard),
    effects.causesLeftOut ? aside(`${counted(effects.causesLeftOut, "lesser cause")} not drawn.`) : "");
}

function dotKey(kind, text) {
  return element("span", { className: "keyed" }, element("span", { className: `dot ${kind}` }), text);
}

function effectCard(cause) {
  const check = cause.sql ? element("details", {}, element("summary", {}, "A query that checks this figure"), element("pre", {}, cause.sql)) : "";
  return element("div", { className: "effect-card" },
    element("div", {}, element("h3", {}, cause.name), ...cause.sentences.map((text) => element("p", {}, text)), check),
    element("div", {}, ...effectRows(cause), cause.valuesLeftOut ? aside(`${counted(cause.valuesLeftOut, "more value")} not drawn.`) : ""));
}

// A row for the baseline and for each value, on one scale that includes zero.
function effectRows(cause) {
  const figures = [0, ...cause.values.flatMap((value) => value.figures).filter((figure) => figure !== null)];
  const least = Math.min(...figures), span = Math.max(...figures) - least || 1;
  const mark = (className, figure, end) => {
    const made = element("span", { className });
    made.style.left = `${100 * (figure - least) / span}%`;
    if (end !== undefined) made.style.width = `${100 * (end - figure) / span}%`;
    return made;
  };
  const row = (label, size, marks, ...text) => element("div", { className: "effect-row" },
    element("div", {}, label, element("small", {}, size)),
    element("div", { className: "track" }, mark("zero", 0), ...marks),
    element("div", { className: "figure" }, ...text));
  return [row(cause.baseline, `${count(cause.n)} ${report.unit}`, [], "baseline"), ...cause.values.map((value) => {
    const [plain, effect, low, high] = value.figures, texts = value.texts, known = effect !== null;
    const size = `${count(value.n)} ${report.unit}${known && value.compared ? `, ${value.compared} compared` : ""}`;
    return row(value.value, size, [mark("dot plain", plain), ...(known ? [mark("interval", low, high), mark("dot adjusted", effect)] : [])],
      ...(known ? [element("b", {}, texts[1]), ` (${texts[2]} to ${texts[3]})`] : ["too few alike"]), element("small", {}, `plain ${texts[0]}`));
  })];
}
