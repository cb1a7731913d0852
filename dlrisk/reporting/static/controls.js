// The reader's choices of level, models, period and theme.

const TAP_DELAY = 60; // milliseconds, in which plotly has finished with the same tap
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

// The address keeps the level, so that a reload or a link shows the same one.
function keepLevel() {
  const address = new URL(location);
  address.searchParams.set("level", state.level);
  try {
    history.replaceState(null, "", address);
  } catch {} // a sandboxed frame has no address of its own
}

function chooseTheme(theme) {
  state.dark = theme ? theme === "dark" : systemIsDark.matches;
  document.documentElement.dataset.theme = state.dark ? "dark" : "light";
  document.getElementById("theme").ariaPressed = state.dark;
  for (const { style, dataset } of all("[data-colour]"))
    style.setProperty("--colour", state.dark ? darkened(dataset.colour) : dataset.colour);
  redraw();
}

function chooseModel({ value, checked }) {
  state.models[checked ? "add" : "delete"](value);
  for (const twin of all(".models input")) twin.checked = state.models.has(twin.value);
  redraw((figure) => figure.chart.chosen.length);
}

function choosePeriod(period, first, last, fewest) {
  period.set(first, last, fewest);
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
      button.ariaDisabled = impossible[button.dataset.move]; // a disabled one would lose the focus
    for (const input of element.querySelectorAll("[data-end]:not(:focus)")) {
      input.value = period.field(period[input.dataset.end]);
      input.ariaInvalid = false;
    }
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

// A field changes with each digit that is typed, so a period without days only marks it.
function typePeriod({ element, period }, input) {
  const [from, to] = [...element.querySelectorAll("[data-end]")].map(
    (field, end) => field.value || period.field(end * period.end),
  );
  const days = period.between(from, to);
  input.ariaInvalid = !days;
  if (days) choosePeriod(period, ...days, 1);
}

function showDay(figure, day) {
  const { canvas, period } = figure;
  figure.day = Math.min(Math.max(day, period.first), period.last);
  if (canvas.layout.hovermode === "x") Plotly.Fx.hover(canvas, { xval: period.times[figure.day] });
}

// A drag or a double click in one figure over time sets the period of all that have its days.
function listenToPlot(figure) {
  const { canvas, period } = figure;
  let pointer;
  canvas.addEventListener("pointerdown", (event) => (pointer = event.pointerType), true);
  canvas.on("plotly_doubleclick", () => pointer === "mouse" && move(period, "all"));
  canvas.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change)) return;
    const [first, last] = [0, 1].map((end) => period.dayAt(change[`xaxis.range[${end}]`]));
    choosePeriod(period, first, last);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (event.pointerType === "mouse") return;
    const { left, width } = canvas.querySelector(".nsewdrag").getBoundingClientRect();
    const [from, to] = canvas.layout.xaxis.range;
    const day = period.nearest(from + ((event.clientX - left) / width) * (to - from));
    setTimeout(() => showDay(figure, day), TAP_DELAY);
  });
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    showDay(figure, (figure.day ?? period.first - 1) + step);
  };
  canvas.onblur = () => Plotly.Fx.unhover(canvas);
}

for (const input of all("[name=level]")) {
  input.onchange = () => (chooseLevel(input), keepLevel());
  if (input.value === new URL(location).searchParams.get("level")) {
    input.checked = true;
    chooseLevel(input);
  }
}
for (const input of all(".models input")) input.onchange = () => chooseModel(input);
for (const figure of figures) {
  const { element, period } = figure;
  element.querySelector(".save").onclick = () => save(figure);
  for (const button of element.querySelectorAll("[data-move]"))
    button.onclick = () => button.ariaDisabled === "true" || move(period, button.dataset.move);
  for (const input of element.querySelectorAll("[data-end]")) {
    const limits = { min: period.field(0), max: period.field(period.end) };
    Object.assign(input, { type: period.dated ? "date" : "number", ...limits });
    input.onchange = () => typePeriod(figure, input);
    input.onblur = () => choosePeriod(period, period.first, period.last, 1);
  }
}
document.getElementById("theme").onclick = () => {
  const theme = state.dark ? "light" : "dark";
  storedTheme(theme);
  chooseTheme(theme);
};
systemIsDark.onchange = () => matchMedia("print").matches || chooseTheme(storedTheme());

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

chooseTheme(storedTheme());
for (const period of periods) move(period, "all");
