// Draws links and their nodes as SVG, at the width that there is and always at full size.
const NARROWEST_GRID = 560;
const FONTS = { name: "600 12.5px system-ui, sans-serif", group: "10px system-ui, sans-serif" };
const LINE_HEIGHTS = { name: 15, group: 13 };
const PADDING = { across: 8, down: 5 };
const BENDS = [0, 36, -36, 70, -70, 110, -110];
const ruler = document.createElement("canvas").getContext("2d");

function svgElement(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Returns the picture, and the shape of each node and link in it. `choose` gets the one clicked.
function drawGraph(links, hub, width, choose) {
  const narrow = width < NARROWEST_GRID;
  const room = narrow ? width * 0.62 : hub ? Math.min(230, width * 0.25) : 128;
  const nodes = [...new Set(links.flatMap((link) => [link.a, link.b]))];
  const boxOf = new Map(nodes.map((node) => [node, measured(node, node === hub && !narrow ? Math.min(room, 140) : room)]));
  const boxes = [...boxOf.values()];
  const edges = links.map((link) => ({ link, from: boxOf.get(link.a), to: boxOf.get(link.b) }));
  let height, route;
  if (narrow) {
    height = listLayout(boxes, edges, boxOf.get(hub));
    route = (edge) => arc(edge, width, height);
  } else if (hub) {
    height = starLayout(boxOf.get(hub), edges, width);
    route = (edge) => spoke(edge, boxOf.get(hub));
  } else {
    height = gridLayout(boxes, edges, width);
    route = (edge) => clearCurve(edge, boxes);
  }
  const routes = new Map(edges.map((edge) => [edge.link, route(edge)]));
  const shapes = new Map([
    ...links.map((link) => [link, edgeShape(link, routes.get(link), (end) => narrow || end === hub)]),
    ...boxes.map((box) => [box.node, boxShape(box)]),
  ]);
  const picture = svgElement("svg", { viewBox: `0 0 ${width} ${height}`, width, height }, ...shapes.values());
  for (const [thing, shape] of shapes) {
    shape.onclick = (event) => choose(routes.has(thing) ? nearest(routes, event, picture) : thing);
    shape.onkeydown = (event) => event.key === "Enter" && choose(thing);
  }
  return { picture, shapes };
}

// A link is easier to hit than it is wide, so a click may fall on several.
function nearest(routes, click, picture) {
  const { x, y } = new DOMPoint(click.clientX, click.clientY).matrixTransform(picture.getScreenCTM().inverse());
  const distance = (link) => Math.min(...routes.get(link).map((point) => Math.hypot(point.x - x, point.y - y)));
  return [...routes.keys()].reduce((best, link) => distance(link) < distance(best) ? link : best);
}

function measured(node, room) {
  const group = node.name === node.label ? [] : wrapped(node.group, "group", room, 1);
  const lines = [...group, ...wrapped(node.name, "name", room, 3)];
  return {
    node, lines,
    width: Math.max(24, ...lines.map((line) => line.width)) + 2 * PADDING.across,
    height: lines.reduce((sum, line) => sum + LINE_HEIGHTS[line.part], 2 * PADDING.down),
  };
}

// Lines break after a space or a sign if they can. What is cut shows on hover, and on a click.
function wrapped(label, part, room, mostLines) {
  ruler.font = FONTS[part];
  const widthOf = (letters) => ruler.measureText(letters.join("").trim()).width;
  const lines = [];
  let rest = [...label.replace(/\s+/g, " ").slice(0, 200)];
  while (rest.length && lines.length < mostLines) {
    let end = rest.length;
    const mark = lines.length === mostLines - 1 && widthOf(rest) > room ? ["…"] : [];
    while (end > 1 && widthOf([...rest.slice(0, end), ...mark]) > room) end--;
    if (end < rest.length && !mark.length) end = rest.slice(0, end).findLastIndex((letter) => " /=_:-".includes(letter)) + 1 || end;
    const letters = [...rest.slice(0, end), ...mark];
    lines.push({ part, text: letters.join("").trim(), width: widthOf(letters) });
    rest = rest.slice(end);
  }
  return lines;
}

// A route is the four points of a cubic Bézier curve.
function pointOn([p, q, r, s], t) {
  const at = (axis) => (1 - t) ** 3 * p[axis] + 3 * (1 - t) ** 2 * t * q[axis] + 3 * (1 - t) * t ** 2 * r[axis] + t ** 3 * s[axis];
  return { x: at("x"), y: at("y") };
}

const pointsOn = (curve) => Array.from({ length: 201 }, (_, step) => pointOn(curve, step / 200));
const inside = (point, box) => Math.abs(point.x - box.x) < box.width / 2 + 2 && Math.abs(point.y - box.y) < box.height / 2 + 2;

// A link's route is straight if that passes behind no box, and else bent as little as will do.
function clearCurve({ from, to }, boxes) {
  const length = Math.hypot(to.x - from.x, to.y - from.y);
  const others = boxes.filter((box) => box !== from && box !== to);
  let best = { hidden: Infinity };
  for (const bend of BENDS) {
    const control = (t) => ({
      x: from.x + t * (to.x - from.x) + bend * (to.y - from.y) / length,
      y: from.y + t * (to.y - from.y) - bend * (to.x - from.x) / length,
    });
    const points = pointsOn([from, control(1 / 3), control(2 / 3), to]).filter((x) => !inside(x, from) && !inside(x, to));
    const hidden = points.filter((point) => point.x < 0 || point.y < 0 || others.some((box) => inside(point, box))).length;
    if (hidden < best.hidden) best = { hidden, points };
    if (!hidden) break;
  }
  return best.points;
}

function spoke({ from, to }, hub) {
  const box = from === hub ? to : from, side = Math.sign(box.x - hub.x);
  const end = { x: box.x - side * (box.width / 2 + 2), y: box.y };
  const middle = { x: (hub.x + end.x) / 2, y: (hub.y + end.y) / 2 };
  const points = pointsOn([hub, middle, { x: end.x - side * 50, y: end.y }, end]).filter((point) => !inside(point, hub));
  return from === hub ? points : points.reverse();
}

// Longer arcs reach further out, and meet a box further from the side that they leave by.
function arc({ from, to }, width, height) {
  const x = from.x + from.width / 2 + 2, span = Math.sqrt(Math.abs(to.y - from.y) / height);
  const far = x + (24 + (width - x - 32) * span) * 4 / 3;
  const level = (box, other) => box.y + Math.sign(other.y - box.y) * box.height * 0.4 * (1 - span);
  const [start, end] = [level(from, to), level(to, from)];
  return pointsOn([{ x, y: start }, { x: far, y: start }, { x: far, y: end }, { x, y: end }]);
}

// Heads would pile up at a crowded end, so they stand short of it.
function edgeShape(link, points, isCrowded = () => false) {
  const thickness = 1.3 + 5 * Math.min(link.strength, 0.7), heads = [];
  const path = (line) => `M${line.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
  // The line stops where its head begins.
  const withHead = (whole, end) => {
    const line = isCrowded(end) ? whole.slice(0, whole.length * 0.68) : whole;
    const tip = line.at(-1), size = 8 + thickness;
    const last = Math.max(0, line.findLastIndex((point) => Math.hypot(point.x - tip.x, point.y - tip.y) >= size));
    const angle = Math.atan2(line[last].y - tip.y, line[last].x - tip.x);
    const corner = (spread) => ({ x: tip.x + 1.15 * size * Math.cos(angle + spread), y: tip.y + 1.15 * size * Math.sin(angle + spread) });
    heads.push(svgElement("path", { class: "head", d: `${path([tip, corner(0.42), corner(-0.42)])}Z` }));
    return isCrowded(end) ? whole : line.slice(0, last + 1);
  };
  let line = link.direction ? withHead(points, link.b) : points;
  if (link.direction === "two-way") line = withHead([...line].reverse(), link.a);
  return svgElement("g", { class: `edge ${link.sign ?? "plain"}${link.shaky ? " shaky" : ""}` },
    link.phrase ? svgElement("title", {}, `${link.a.label}${link.phrase[0]}${link.b.label}${link.phrase[1]}`) : "",
    svgElement("path", { class: "grip", d: path(points) }),
    svgElement("path", { class: "line", d: path(line), "stroke-width": thickness.toFixed(1) }), ...heads);
}

function boxShape({ node, lines, x, y, width, height }) {
  let top = y - height / 2 + PADDING.down;
  const texts = lines.map(({ part, text }) => {
    top += LINE_HEIGHTS[part];
    return svgElement("text", { class: part, x, y: top - 3.5, style: `font: ${FONTS[part]}` }, text);
  });
  return svgElement("g", { class: "node", tabindex: 0, role: "button", "aria-label": node.label },
    svgElement("title", {}, node.label),
    svgElement("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 6 }), ...texts);
}
