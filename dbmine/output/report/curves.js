// A link with a number or a date in it: the mean of one column along the other, with its 95% band.
const CURVE = { width: 400, height: 230, left: 52, right: 14, top: 10, bottom: 40 };
const CURVE_COLOURS = ["#2a6fb0", "#c2502e", "#3c8a55", "#8a5cb0"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const CALENDAR_PARTS = { season: "month", weekday: "weekday", hour: "hour" };
const MS_IN_DAY = 86400000;

// A value of a scale as text. `span` is the length of its axis, which decides how much is shown.
function scaled(value, scale, span) {
  if (scale === "season") return MONTHS[value];
  if (scale === "weekday") return WEEKDAYS[value];
  if (scale === "hour") return `${value}:00`;
  if (scale === "share") return `${+(100 * value).toPrecision(3)}%`;
  if (scale === "number") {
    const digits = Math.min(15, Math.max(3, 3 + Math.ceil(Math.log10(Math.abs(value) / span || 1))));
    const size = Math.abs(value), notation = size && size < 1e-4 ? "scientific" : size >= 1e5 ? "compact" : "standard";
    return value.toLocaleString("en-US", { maximumSignificantDigits: digits, notation, useGrouping: size >= 1e4 });
  }
  const text = new Date(Math.round(value * MS_IN_DAY)).toISOString().replace("T", " ");
  if (scale === "clock") return text.slice(11, 16);
  return span < 4 ? text.slice(5, 16) : text.slice(0, span < 120 ? 10 : span < 1500 ? 7 : 4);
}

// Round values from low to high, at which an axis is labelled.
function ticks(low, high, scale) {
  const span = high - low;
  const multiples = (from, to, steps, most) => {
    const step = steps.find((each) => (to - from) / each <= most) ?? steps.at(-1);
    const first = Math.ceil(from / step - 1e-9);
    return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
  };
  if (scale in CALENDAR_PARTS) return multiples(low, high, scale === "hour" ? [1, 3, 6] : [1], scale === "hour" ? 7 : 12);
  if (scale === "date" && span >= 120) {
    const month = (days) => 12 * 1970 + days / 30.436875;
    const starts = multiples(month(low) - 1, month(high) + 1, span < 1500 ? [1, 3, 6, 12] : [12, 24, 60, 120, 600, 1200, 12000], 6);
    return starts.map((k) => new Date(0).setUTCFullYear(Math.floor(k / 12), k % 12) / MS_IN_DAY).filter((x) => low <= x && x <= high);
  }
  if (scale === "clock" || scale === "date") {
    const minutes = span < 4 ? [1, 5, 15, 60, 180, 360, 720, 1440] : [1, 2, 7, 14, 28].map((days) => 1440 * days);
    return multiples(low, high, minutes.map((each) => each / 1440), scale === "clock" ? 6 : 4.3);
  }
  const power = 10 ** Math.floor(Math.log10(span) - 1);
  return multiples(low, high, [1, 2, 5, 10, 20].map((each) => each * power), 6);
}

function curvePicture(curve) {
  const { width, height, left, right, top, bottom } = CURVE;
  const [x0, x1] = [curve.at[0], curve.at.at(-1)];
  const y0 = curve.y_scale === "share" ? 0 : Math.min(...curve.series.flatMap((each) => each.low));
  const y1 = Math.max(...curve.series.flatMap((each) => each.high));
  const [across, up] = [x1 - x0, y1 - y0 || 1];
  const x = (value) => +(left + 6 + (width - left - right - 12) * (value - x0) / across).toFixed(1);
  const y = (value) => +(height - bottom - (height - top - bottom) * (value - y0) / up).toFixed(1);
  const points = (values) => values.map((value, i) => `${x(curve.at[i])},${y(value)}`);
  const name = ({ value }) => value === null || value === curve.y ? curve.y : `${curve.y}=${value}`;
  const xTitle = curve.x_scale in CALENDAR_PARTS ? `${CALENDAR_PARTS[curve.x_scale]} of ${curve.x}` : curve.x;
  const what = curve.y_scale !== "share" ? `Mean of “${curve.y}”`
    : `Share of ${report.unit} with ${curve.series.length > 1 ? `each “${curve.y}”` : `“${name(curve.series[0])}”`}`;

  const picture = svgElement("svg", { class: "curve", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${what}, by ${xTitle}` },
    ...ticks(y0, y0 + up, curve.y_scale).flatMap((value) => [
      svgElement("line", { class: "rule", x1: left, x2: width - right, y1: y(value), y2: y(value) }),
      svgElement("text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, scaled(value, curve.y_scale, up))]),
    ...ticks(x0, x1, curve.x_scale).flatMap((value) => [
      svgElement("line", { class: "tick", x1: x(value), x2: x(value), y1: height - bottom, y2: height - bottom + 4 }),
      svgElement("text", { x: x(value), y: height - bottom + 16, "text-anchor": "middle" }, scaled(value, curve.x_scale, across))]),
    svgElement("line", { class: "tick", x1: left, x2: width - right, y1: height - bottom, y2: height - bottom }),
    svgElement("text", { class: "title", x: (left + width - right) / 2, y: height - 5, "text-anchor": "middle" }, xTitle),
    ...curve.series.map((each, place) => svgElement("g", { color: CURVE_COLOURS[place] },
      svgElement("polygon", { class: "band", points: [...points(each.high), ...points(each.low).reverse()].join(" ") }),
      svgElement("polyline", { class: "mean", points: points(each.mean).join(" ") }),
      ...each.mean.map((value, i) => {
        const [mean, low, high] = [value, each.low[i], each.high[i]].map((end) => scaled(end, curve.y_scale, Math.min(up, 100)));
        const at = scaled(curve.at[i], curve.x_scale, Math.min(across, 100));
        return svgElement("circle", { cx: x(curve.at[i]), cy: y(value), r: 2 },
          svgElement("title", {}, `${name(each)}: ${mean} (${low} to ${high}) at ${at}, in ${count(curve.n[i])} ${report.unit}`));
      }))));
  const key = curve.series.map((each, place) => {
    const made = swatch("", each.value);
    made.firstChild.style.background = CURVE_COLOURS[place];
    return made;
  });
  return [element("h4", {}, what), picture, ...(key.length > 1 ? [element("p", { className: "legend" }, ...key)] : [])];
}

function curvePictures({ curves }) {
  return [...curves.flatMap(curvePicture), aside("The band is a 95% interval. These are plain figures: no other column is held fixed.")];
}
