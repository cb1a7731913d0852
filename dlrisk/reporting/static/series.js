// plotly's traces for each class of series in dlrisk.reporting.chart.

const OUTLINED = { x: "x-thin", tick: "line-ns" };

const translucent = (colour, opacity) =>
  colour + Math.round(255 * opacity).toString(16).padStart(2, "0");

// The runs of points at which every one of `columns` has a value.
function runsOf(...columns) {
  const runs = [[]];
  columns[0].forEach((_, point) => {
    if (columns.every((values) => !isNaN(values[point]))) runs.at(-1).push(point);
    else if (runs.at(-1).length) runs.push([]);
  });
  return runs.filter((run) => run.length);
}

// Each takes a series, and a function from its x to the axis' own. The last trace has the name.
const TRACES = {
  Line({ x, y, colour, dash, width, steps, shaded }, place) {
    const curve = (values, line) => ({ x: place(x), y: Float64Array.from(values), mode: "lines", line });
    const within = ([first, last]) => y.map((value, at) => (x[at] >= first && x[at] <= last ? value : NaN));
    return [
      ...shaded.map((ends) => curve(within(ends), { color: translucent(colour, 0.25), width: 9 })),
      curve(y, { color: colour, width, dash, shape: steps ? "hv" : "linear" }),
    ];
  },

  Dots({ x, y, colour, size, symbol, onTop, counted }, place) {
    const line = OUTLINED[symbol]
      ? { color: colour, width: 1.3 }
      : { color: PAPER, width: counted ? 0.8 : 0 };
    const marker = { color: colour, size, symbol: OUTLINED[symbol] ?? symbol, line, opacity: 1 };
    const height = onTop ? { y: x.map(() => 1), yaxis: "y2" } : { y };
    return [{ x: place(x), ...height, mode: "markers", marker, cliponaxis: false }];
  },

  // Its own edge keeps it visible where a day is narrower than a pixel.
  Band({ x, y, base, colour, opacity }, place) {
    const runs = runsOf(y, base);
    const around = (there, back) =>
      runs.flatMap((run) => [...run.map((at) => there[at]), ...run.map((at) => back[at]).reverse(), NaN]);
    const color = translucent(colour, opacity);
    return [
      { x: place(x), y: Float64Array.from(y), mode: "lines", line: { color, width: 0.7 } },
      {
        x: place(around(x, x)),
        y: Float64Array.from(around(y, base)),
        mode: "none",
        fill: "toself",
        fillcolor: color,
      },
    ];
  },

  Bars({ x, y, base, colour, thickness, upright, hatched }, place) {
    const [from, to] = upright ? [base, y] : [place(base), place(x)];
    const lengths = Array.from(to, (end, at) => end - from[at]);
    const pattern = { shape: "/", bgcolor: colour, fgcolor: PAPER, size: 6, solidity: 0.25 };
    return [
      {
        type: "bar",
        ...(upright ? { x: place(x), y: lengths } : { x: lengths, y, orientation: "h" }),
        base: [...from],
        width: thickness,
        marker: { color: colour, line: { width: 0 }, ...(hatched && { pattern }) },
      },
    ];
  },
};
