// A chart as plotly's data and layout, with the models and the period that the reader has chosen.

const WIDE = 600; // pixels of width, from which the cumulative lines are named at their ends
const LEADER = 22; // pixels from the end of a line to its name
const MOST_WHOLE_TICKS = 12;

// As dlrisk.reporting.printing.figures does for print.
function inPeriod(series, period, cumulative) {
  if (series.type === "Bars") return series;
  const { x, y, base, size, hover } = series;
  const isSegments = series.type === "Line" && x.some(isNaN);
  const cut = (values) => values.filter((_, at) => isSegments || period.has(x[at]));
  const before = cumulative ? (y.findLast((sum, at) => x[at] < period.first && isFinite(sum)) ?? 0) : 0;
  return {
    ...series,
    x: cut(x),
    y: cut(y).map((value) => value - before),
    base: base && cut(base),
    size: Array.isArray(size) ? cut(size) : size,
    hover: hover.map(([name, values]) => [name, cut(values)]),
  };
}

function visibleSeries(chart, period) {
  const isChosen = (series) => series.model === null || state.models.has(series.model);
  const faint = { width: 0.9, shaded: [], faint: true };
  const all = chart.series.filter((each) => chart.cumulative || isChosen(each)).map(unpacked);
  return all
    .map((each) => (isChosen(each) ? each : { ...each, ...faint }))
    .map((each) => (period ? inPeriod(each, period, chart.cumulative) : each));
}

const hoverLines = (hover, at) =>
  hover
    .filter(([, values]) => !isNaN(values[at]))
    .map(([name, values]) => `${safe(name)}: ${shown(values[at])}`);

// Over time, an unseen line carries one label for each day. Other points each have their own.
function dailyLabels(series, period, height) {
  const lines = new Map(period.visibleDays().map((day) => [day, new Set()]));
  for (const { type, name, x, y, hover, counted } of series) {
    if (type === "Bars" || counted) continue;
    const own = hover.length || !name ? hover : [[name, y]];
    x.forEach((day, at) => hoverLines(own, at).forEach((line) => lines.get(day)?.add(line)));
  }
  const days = [...lines].filter(([, own]) => own.size);
  return {
    x: Float64Array.from(days, ([day]) => period.times[day]),
    y: Float64Array.from(days, () => height),
    mode: "none",
    showlegend: false,
    hoverinfo: "text",
    hovertext: days.map(([day, own]) => [`<b>${period.name(day)}</b>`, ...own].join("<br>")),
  };
}

function pointLabels({ type, name, x, y, base, hover }, chart, period) {
  if (period ? type !== "Bars" : type === "Band" || (type === "Line" && !name)) return {};
  const measured = [[chart.x, x], [chart.y, y]].filter(([axis]) => !axis.names);
  const own = hover.length ? hover : measured.map(([axis, values]) => [axis.title, values]);
  const days = (at) => period && `${period.name(base[at])} to ${period.name(x[at])}`;
  const label = (at) => [name && `<b>${safe(name)}</b>`, days(at), ...hoverLines(own, at)];
  return { hoverinfo: "text", hovertext: x.map((_, at) => label(at).filter(Boolean).join("<br>")) };
}

function valueRange(series, axis) {
  const values = series.flatMap(({ y, base }) => [...extremes(y), ...extremes(base ?? [])]);
  const [least, most] = extremes([...values, ...axis.rules, axis.zero ? 0 : NaN]);
  const bound = axis.bound ?? Infinity;
  const [low, high] = [Math.max(least, -bound), Math.min(most, bound)];
  const margin = (high - low) / 30 || 1;
  return [low - margin, high + margin];
}

function plotlyAxis(axis, values, vertical) {
  const [low, high] = axis.limits ?? extremes(values);
  const kinds = {
    whole: high - low <= MOST_WHOLE_TICKS ? { dtick: 1 } : {},
    percent: { tickformat: "~%" },
    log: { type: "log", dtick: 1 },
  };
  const names = axis.names && { tickvals: [...axis.names.keys()], ticktext: axis.names.map(safe) };
  return {
    title: axis.title ? { text: safe(axis.title) } : undefined,
    showgrid: axis.grid ?? (vertical && !axis.names),
    zeroline: axis.zero,
    rangemode: axis.zero ? "tozero" : "normal",
    ...kinds[axis.kind],
    ...names,
    ...(axis.limits && { range: vertical && names ? [high, low] : [low, high], fixedrange: true }),
  };
}

function rules(chart) {
  const line = { color: INK, width: 1, dash: "dot" };
  return [
    ...chart.x.rules.map((x) => ({ type: "line", line, x0: x, x1: x, yref: "paper", y0: 0, y1: 1 })),
    ...chart.y.rules.map((y) => ({ type: "line", line, y0: y, y1: y, xref: "paper", x0: 0, x1: 1 })),
  ];
}

// Each line's name in its colour, pushed apart where they would collide, and joined to its end.
function endLabels(series, [low, high], height) {
  const apart = Math.min(14 / (height - 45), 1 / series.length);
  const labels = series
    .map((line) => ({ line, y: (line.y.findLast(isFinite) - low) / (high - low) }))
    .filter((label) => isFinite(label.y))
    .map((label) => ({ ...label, end: label.y }))
    .sort((a, b) => b.y - a.y);
  labels.reduce((above, label) => (label.y = Math.min(label.y, above - apart)), 1 + apart);
  labels.reduceRight((below, label) => (label.y = Math.max(label.y, below + apart)), -apart);
  const annotations = labels.map(({ line, y }) => ({
    text: line.faint ? safe(line.name) : `<b>${safe(line.name)}</b>`,
    font: { color: line.colour, size: 11 },
    showarrow: false,
    xref: "paper",
    x: 1,
    xanchor: "left",
    xshift: LEADER,
    yref: "paper",
    y,
    yanchor: "middle",
  }));
  const longest = Math.max(0, ...series.map((line) => line.name.length));
  const shapes = labels.map(({ line, y, end }) => ({
    type: "line",
    line: { color: line.colour, width: 0.7 },
    ...{ xref: "paper", xsizemode: "pixel", xanchor: 1, x0: 0, x1: LEADER },
    ...{ yref: "paper", y0: end, y1: y },
  }));
  return { annotations, shapes, margin: { r: 12 + LEADER + 6.5 * longest }, showlegend: false };
}

function plotOf(chart, width, height) {
  const period = periods[chart.x.days];
  const series = visibleSeries(chart, period);
  const place = (x) => Float64Array.from(x, (at) => (period ? (period.times[at] ?? NaN) : at));
  const isBehind = (each) => each.faint || each.type === "Band";
  const data = [...series.filter(isBehind), ...series.filter((each) => !isBehind(each))].flatMap((each) => {
    const traces = TRACES[each.type](each, place).map((trace) => ({ hoverinfo: "skip", showlegend: false, ...trace }));
    Object.assign(traces.at(-1), pointLabels(each, chart, period), {
      name: safe(each.name) + (each.counted ? ` (${each.x.length})` : ""),
      showlegend: Boolean(each.name),
      legendrank: series.indexOf(each),
    });
    return traces;
  });
  const layout = {
    xaxis: plotlyAxis(chart.x, period ? [] : series.flatMap((each) => each.x), false),
    yaxis: plotlyAxis(chart.y, period ? [] : series.flatMap((each) => each.y), true),
    shapes: rules(chart),
    barmode: "overlay",
    showlegend: series.some((each) => each.name),
  };
  if (series.some((each) => each.onTop)) {
    layout.yaxis.domain = [0, 0.93];
    layout.yaxis2 = { domain: [0.94, 1], range: [0, 2], visible: false, fixedrange: true };
  }
  if (!period) return { data, layout };

  const range = layout.yaxis.range ?? valueRange(series, chart.y);
  Object.assign(layout.xaxis, period.axis(width));
  Object.assign(layout.yaxis, { range, fixedrange: true });
  if (!series.some((each) => each.type === "Bars")) {
    data.push(dailyLabels(series, period, (range[0] + range[1]) / 2));
    layout.hovermode = "x";
  }
  const naming = chart.cumulative && width >= WIDE && endLabels(series, range, height);
  return { data, layout: { ...layout, ...naming } };
}
