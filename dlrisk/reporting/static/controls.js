// The reader's choices of level, models and period.

const all = (selector) => document.querySelectorAll(selector);

// One figure a turn, from the top, so that the page answers while it is being drawn.
const stale = new Set();
function redraw(which = () => true) {
  const idle = !stale.size;
  figures.filter(which).forEach((figure) => stale.add(figure));
  if (idle) drawNext();
}

function drawNext() {
  const figure = figures.find((candidate) => stale.has(candidate));
  document.body.ariaBusy = Boolean(figure);
  if (!figure) return;
  setTimeout(() => {
    draw(figure);
    stale.delete(figure);
    drawNext();
  });
}

function chooseLevel(input) {
  state.level = Number(input.value);
  for (const block of all("[data-level]"))
    block.hidden = Number(block.dataset.level) !== state.level;
  redraw((figure) => figure.element.dataset.level);
}

function chooseModel({ value, checked }) {
  state.models[checked ? "add" : "delete"](value);
  for (const twin of all(".models input")) twin.checked = state.models.has(twin.value);
  redraw((figure) => figure.chart.chosen.length);
}

function choosePeriod(period, first, last) {
  period.set(first, last);
  const whole = period.first === 0 && period.last === period.end;
  const impossible = {
    earlier: period.first === 0,
    later: period.last === period.end,
    in: period.last - period.first <= FEWEST_DAYS,
    out: whole,
    all: whole,
  };
  for (const { element } of figures.filter((figure) => figure.period === period)) {
    for (const button of element.querySelectorAll("[data-move]"))
      button.disabled = impossible[button.dataset.move];
  }
  redraw((figure) => figure.period === period);
}

function move(period, how) {
  const half = (period.last - period.first) / 2;
  const [start, end] = {
    earlier: [-half, -half],
    later: [half, half],
    in: [half / 2, -half / 2],
    out: [-half, half],
    all: [-period.first, period.end - period.last],
  }[how];
  choosePeriod(period, period.first + start, period.last + end);
}

// A drag or a double click in one figure over time sets the period of all that have its days.
function zoomed(period, change) {
  if (change["xaxis.autorange"]) move(period, "all");
  if ("xaxis.range[0]" in change) {
    const [first, last] = [0, 1].map((end) => period.dayAt(change[`xaxis.range[${end}]`]));
    choosePeriod(period, first, last);
  }
}

for (const input of all("[name=level]")) input.onchange = () => chooseLevel(input);
for (const input of all(".models input")) input.onchange = () => chooseModel(input);
for (const figure of figures) {
  figure.element.querySelector(".save").onclick = () => save(figure);
  for (const button of figure.element.querySelectorAll("[data-move]"))
    button.onclick = () => move(figure.period, button.dataset.move);
}

// A table that needs no sideways scrolling can keep its head in view.
const fitting = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    target.classList.toggle("fits", target.firstElementChild.offsetWidth <= target.clientWidth);
  }
});
for (const scroller of all(".long .scroller")) fitting.observe(scroller);

let drawnWidth = document.body.clientWidth;
addEventListener("resize", () => {
  if (document.body.clientWidth === drawnWidth || matchMedia("print").matches) return;
  drawnWidth = document.body.clientWidth;
  redraw();
});
let foldedOnScreen = [];
for (const details of all("details")) {
  details.ontoggle = () => {
    if (!foldedOnScreen.includes(details)) redraw((figure) => details.contains(figure.element));
  };
}
addEventListener("beforeprint", () => {
  foldedOnScreen = [...all("details:not([open])")];
  for (const details of foldedOnScreen) details.open = true;
  figures.forEach(drawForPaper);
});
addEventListener("afterprint", () => {
  for (const details of foldedOnScreen.splice(0)) details.open = false;
  redraw();
});

redraw();
for (const period of periods) move(period, "all");
