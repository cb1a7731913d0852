// Drawing the figures, for the screen, for paper and for a file.

const PAPER_WIDTH = 680; // as in report.css
const GALLERY_GAP = 25;
const FILE_WIDTH = 900;
const FONT = '"Helvetica Neue", Helvetica, Arial, "Liberation Sans", sans-serif';
const CONFIG = { displayModeBar: false, showTips: false, showAxisDragHandles: false };
// On a touch screen a swipe has to scroll the page, so only the buttons zoom.
const canDrag = !matchMedia("(pointer: coarse)").matches;

const figures = [...document.querySelectorAll(".figure")].map((element, index) => ({
  element,
  canvas: element.querySelector(".plot"),
  chart: report.charts[index],
  period: periods[report.charts[index].x.days],
}));

function styledAxis(axis, defaults) {
  return {
    automargin: true,
    exponentformat: "power",
    minexponent: 8,
    separatethousands: true,
    gridcolor: "#eceff2",
    linecolor: INK,
    tickcolor: INK,
    zeroline: false,
    zerolinecolor: "#8b949e",
    ...defaults,
    ...axis,
    title: axis.title && { standoff: 8, font: { size: 12 }, ...axis.title },
  };
}

function styled(figure, width, dark) {
  const height = parseInt(figure.canvas.style.height);
  const { data, layout } = plotOf(figure.chart, width, height);
  const plot = {
    data,
    layout: {
      paper_bgcolor: PAPER,
      plot_bgcolor: PAPER,
      width,
      height,
      font: { family: FONT, size: width < 700 ? 10.5 : 12, color: INK },
      showlegend: false,
      legend: {
        orientation: "h",
        x: 0,
        y: 1,
        yanchor: "bottom",
        itemclick: false,
        itemdoubleclick: false,
        traceorder: "normal",
      },
      hovermode: "closest",
      hoverlabel: {
        bgcolor: PAPER,
        bordercolor: RULE,
        font: { family: FONT, color: INK },
        namelength: -1,
        align: "left",
      },
      dragmode: canDrag && "zoom",
      ...layout,
      margin: { l: 8, r: 14, t: 8, b: 8, pad: 0, ...layout.margin },
      xaxis: styledAxis(layout.xaxis, {
        showline: true,
        showgrid: false,
        ticks: "outside",
        ticklen: 4,
        tickangle: 0,
      }),
      yaxis: styledAxis(layout.yaxis, { showline: false, ticks: "", ticklabelstandoff: 6 }),
    },
    // plotly takes one tap for a double click, so controls.js resets a period itself.
    config: { ...CONFIG, doubleClick: !figure.period && "autosize" },
  };
  return dark ? inDark(plot) : plot;
}

function draw(figure, width = figure.canvas.clientWidth, dark = state.dark) {
  if (figure.element.closest("[hidden], details:not([open])")) return;
  const isNew = !figure.canvas.on;
  Plotly.react(figure.canvas, styled(figure, width, dark));
  if (isNew && figure.period) listenToPlot(figure);
}

function drawForPaper(figure) {
  const gallery = figure.element.closest(".gallery");
  const across = gallery ? gallery.querySelectorAll(".figure:not([hidden])").length : 1;
  draw(figure, Math.floor((PAPER_WIDTH + GALLERY_GAP) / across - GALLERY_GAP), false);
}

async function save(figure) {
  const width = figure.element.closest(".gallery") ? FILE_WIDTH / 2 : FILE_WIDTH;
  const chart = styled(figure, width, false);
  const link = document.createElement("a");
  const svg = await Plotly.toImage(chart, {
    format: "svg",
    width,
    height: chart.layout.height,
    imageDataOnly: true,
  });
  link.href = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
  link.download = `${figure.element.dataset.name}.svg`;
  link.click();
}
