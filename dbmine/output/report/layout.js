// Where the boxes of a graph go. Each layout gives every box an x and a y, its centre, and returns
// the height. Boxes never overlap, and the same input always gives the same picture.
const ROW_GAP = 34;
const LEAST_ROW_HEIGHT = 70;
const ROOMY_HEIGHT = 480;
const BOX_GAP = 10;
const COLUMN_GAP = 34;
const MOVES_PER_BOX = 900;
// The limit on annealing, as moves times links.
// A move takes longer with more links, and the page should not stall.
const MOST_WORK = 4e6;
// The penalties that annealing minimises, in units of a link's length in rows.
const COSTS = { crossing: 3, hiddenBehindBox: 6, arrowNotDownwards: 0.8 };

// Each connected part is laid out on a grid whose odd rows are shifted, like bricks. The parts are
// then fitted together, the strongest first.
function gridLayout(boxes, edges, width) {
  const tallest = Math.max(...boxes.map((box) => box.height), LEAST_ROW_HEIGHT - ROW_GAP);
  const widest = Math.max(...boxes.map((box) => box.width));
  const columns = Math.max(2, Math.floor(width / (widest + COLUMN_GAP) - 0.5));
  const cell = { width: width / (columns + 0.5), height: tallest + ROW_GAP };
  const taken = new Set();
  for (const part of connectedParts(boxes, edges)) {
    anneal(part, edges.filter((edge) => part.includes(edge.from)), columns, cell);
    fitIn(part, columns, taken);
  }
  const range = (values) => [Math.min(...values), Math.max(...values)];
  const [top, bottom] = range(boxes.map((box) => box.row)), rows = bottom - top + 1;
  // A graph of few rows can afford to have them further apart.
  cell.height = Math.max(cell.height, Math.min(1.5 * cell.height, ROOMY_HEIGHT / rows));
  for (const box of boxes) centre(box, cell);
  const [left, right] = range(boxes.map((box) => box.x));
  for (const box of boxes) Object.assign(box, { x: box.x + (width - left - right) / 2, y: box.y - top * cell.height });
  return rows * cell.height;
}

// The hub in the middle, and its neighbours in a column on each side: causes on the left.
function starLayout(hub, edges, width) {
  const rank = (edge) => edge.link.direction !== "a->b" ? 0 : edge.to === hub ? -1 : 1;
  const sides = [edges.filter((edge) => rank(edge) < 0), edges.filter((edge) => rank(edge) > 0)];
  for (const edge of edges.filter((each) => !rank(each))) sides[Number(sides[1].length <= sides[0].length)].push(edge);
  const columns = sides.map((side) => side.map((edge) => edge.from === hub ? edge.to : edge.from));
  const heights = columns.map((column) => column.reduce((sum, box) => sum + box.height + BOX_GAP, 0));
  const height = Math.max(...heights, hub.height) + ROW_GAP;
  const widest = Math.max(...columns.flat().map((box) => box.width));
  const reach = Math.min(width / 2 - BOX_GAP - widest, hub.width / 2 + 200);
  Object.assign(hub, { x: width / 2, y: height / 2 });
  columns.forEach((column, side) => {
    stack(column, (height - heights[side]) / 2);
    for (const box of column) box.x = hub.x + (side ? 1 : -1) * (reach + box.width / 2);
  });
  return height;
}

// For a narrow screen: one box to a row, so that links can be arcs beside them.
function listLayout(boxes, edges, hub) {
  const order = [];
  const visit = (box) => {
    if (order.includes(box)) return;
    order.push(box);
    for (const edge of edges) if (edge.from === box || edge.to === box) visit(edge.from === box ? edge.to : edge.from);
  };
  [hub ?? boxes[0], ...boxes].forEach(visit);
  const widest = Math.max(...boxes.map((box) => box.width));
  for (const box of boxes) Object.assign(box, { width: widest, x: BOX_GAP + widest / 2 });
  return stack(order, BOX_GAP / 2) + BOX_GAP / 2;
}

function stack(boxes, top) {
  for (const box of boxes) {
    box.y = top + (box.height + BOX_GAP) / 2;
    top += box.height + BOX_GAP;
  }
  return top;
}

function connectedParts(boxes, edges) {
  const parts = [], seen = new Set();
  for (const first of boxes) {
    if (seen.has(first)) continue;
    const part = new Set([first]);
    for (const box of part) {
      seen.add(box);
      for (const { from, to } of edges) if (from === box || to === box) part.add(from).add(to);
    }
    parts.push([...part]);
  }
  return parts;
}

function centre(box, cell) {
  box.x = (box.column + 0.5 + (box.row % 2) / 2) * cell.width;
  box.y = (box.row + 0.5) * cell.height;
}

// Simulated annealing: move or swap boxes, at first even for the worse.
function anneal(boxes, edges, mostColumns, cell) {
  const columns = Math.min(mostColumns, Math.ceil(1.3 * Math.sqrt(boxes.length)));
  const rows = Math.ceil(1.7 * boxes.length / columns);
  const slots = Array.from({ length: rows * columns }, (_, slot) => boxes[slot]);
  const put = (box, slot) => {
    slots[slot] = box;
    if (box) centre(Object.assign(box, { slot, row: Math.floor(slot / columns), column: slot % columns }), cell);
  };
  boxes.forEach(put);
  const random = seededRandom(), moves = Math.min(MOVES_PER_BOX * boxes.length, MOST_WORK / edges.length);
  const near = (place, reach, size) => Math.min(size - 1, Math.max(0, place + Math.round((2 * random() - 1) * reach)));
  for (let move = 0; move < moves; move++) {
    const heat = 6 * 0.02 ** (move / moves), reach = 1.5 + heat / 2;
    const box = boxes[Math.floor(random() * boxes.length)];
    const from = box.slot, to = near(box.row, reach, rows) * columns + near(box.column, reach, columns);
    if (from === to) continue;
    const other = slots[to], moved = other ? [box, other] : [box];
    const before = costAround(moved, boxes, edges, cell);
    put(other, from), put(box, to);
    if (costAround(moved, boxes, edges, cell) - before > -heat * Math.log(random())) put(other, to), put(box, from);
  }
}

// The part of a layout's cost that depends on the boxes moved.
function costAround(moved, boxes, edges, cell) {
  let cost = 0;
  for (const edge of edges) {
    const { from, to } = edge, own = moved.includes(from) || moved.includes(to);
    for (const box of own ? boxes : moved) {
      if (box !== from && box !== to && passesThrough(from, to, box)) cost += COSTS.hiddenBehindBox;
    }
    if (!own) continue;
    cost += Math.sqrt(((from.x - to.x) / cell.width) ** 2 + ((from.y - to.y) / cell.height) ** 2);
    if (edge.link.direction === "a->b") cost += COSTS.arrowNotDownwards * (1 - Math.sign(to.y - from.y));
    for (const other of edges) {
      if (crosses(edge, other)) cost += COSTS.crossing / (moved.includes(other.from) || moved.includes(other.to) ? 2 : 1);
    }
  }
  return cost;
}

const turn = (p, q, r) => (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x);

function crosses({ from: p, to: q }, { from: r, to: s }) {
  return turn(p, q, r) * turn(p, q, s) < 0 && turn(r, s, p) * turn(r, s, q) < 0;
}

function passesThrough(p, q, box) {
  const across = box.width / 2 + 4, down = box.height / 2 + 4;
  if (Math.max(p.y, q.y) < box.y - down || Math.min(p.y, q.y) > box.y + down) return false;
  if (Math.max(p.x, q.x) < box.x - across || Math.min(p.x, q.x) > box.x + across) return false;
  return Math.abs(turn(p, q, box)) < across * Math.abs(q.y - p.y) + down * Math.abs(q.x - p.x);
}

// Move a part to the first place where no earlier part lies between the ends of any of its rows.
function fitIn(part, columns, taken) {
  // Positions are in half columns, which a move to another row leaves as they are.
  const halves = part.map((box) => 2 * box.column + box.row % 2), top = Math.min(...part.map((box) => box.row));
  const leftmost = Math.min(...halves), span = Math.max(...halves) - leftmost;
  const covered = [];
  for (let row = top; row <= Math.max(...part.map((box) => box.row)); row++) {
    const own = halves.filter((_, place) => part[place].row === row), ends = own.length ? own : halves;
    for (let half = Math.min(...ends); half <= Math.max(...ends) + 1; half++) covered.push([row, half]);
  }
  for (let down = -top; ; down++) {
    for (let right = -leftmost; right + leftmost + span < 2 * columns; right++) {
      const keys = covered.map(([row, half]) => `${row + down} ${half + right}`);
      if ((down + right) % 2 || keys.some((key) => taken.has(key))) continue;
      keys.forEach((key) => taken.add(key));
      part.forEach((box, place) => Object.assign(box, { row: box.row + down, column: Math.floor((halves[place] + right) / 2) }));
      return;
    }
  }
}

// Park and Miller's minimal standard generator.
function seededRandom() {
  let state = 1;
  return () => (state = state * 48271 % 2147483647) / 2147483647;
}
