// The page's charts, as dlrisk.reporting.html wrote them.

const report = JSON.parse(document.getElementById("report-data").textContent);
const MISSING = 65535;

// What the reader has chosen to see. Each calendar has its own period: see periods.js.
const state = {
  level: report.level,
  dark: false,
  models: new Set(report.charts.flatMap((chart) => chart.chosen)),
};

function decoded(array) {
  if (Array.isArray(array)) return array.map((value) => value ?? NaN);
  if (!array.codes) return Array.from({ length: array.length }, (_, step) => array.first + step);
  return Array.from(
    new Uint16Array(Uint8Array.from(atob(array.codes), (c) => c.charCodeAt(0)).buffer),
    (code) => (code === MISSING ? NaN : array.scale * Math.sinh(array.low + array.step * code)),
  );
}

const arrays = [];
const arrayOf = (field) =>
  field?.array === undefined ? null : (arrays[field.array] ??= decoded(report.arrays[field.array]));

// A series with an array in each field, and NaN for a gap.
function unpacked(series) {
  const length = (arrayOf(series.x) ?? arrayOf(series.y) ?? [0]).length;
  const full = (field) => arrayOf(field) ?? Array(length).fill(field ?? NaN);
  return {
    ...series,
    x: full(series.x),
    y: full(series.y),
    base: "base" in series ? full(series.base) : null,
    size: arrayOf(series.size) ?? series.size,
    hover: series.hover.map(([name, values]) => [name, full(values)]),
    onTop: series.y === null,
  };
}

// plotly reads some tags in any text.
const safe = (text) => text.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);

const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const shown = (value) => digits.format(value).replace("-", "−");
const extremes = (values) =>
  values.reduce(
    ([low, high], value) =>
      isFinite(value) ? [Math.min(low, value), Math.max(high, value)] : [low, high],
    [Infinity, -Infinity],
  );
