// The light and the dark theme. Charts come in the light theme's colours.

const INK = "#1c2128";
const PAPER = "#ffffff";
const RULE = "#aeb6bf";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

// A browser may refuse storage to a local file. The choice then lasts until the page is closed.
function storedTheme(theme) {
  try {
    if (theme) localStorage.setItem("dlrisk-theme", theme);
    return localStorage.getItem("dlrisk-theme");
  } catch {
    return null;
  }
}

// The colour with its hue kept and its lightness reversed, so that what was faint stays faint.
function darkened(colour) {
  const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  const [low, high] = extremes(channels);
  const isVivid = high - low > 70 && high + low < 340; // and so as legible on black as on white
  const shift = isVivid ? Math.max(255 - high - low, 0) : 255 - high - low;
  const hex = (value) => Math.round(24 + 0.86 * (value + shift)).toString(16).padStart(2, "0");
  return `#${channels.map(hex).join("")}${colour.slice(7)}`;
}

// plotly's data or layout, with each colour changed. Text may look like a colour, and stays.
function inDark(value, key = "") {
  if (typeof value === "string") return key.endsWith("color") ? darkened(value) : value;
  if (Array.isArray(value)) return typeof value[0] === "object" ? value.map((item) => inDark(item)) : value;
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, inDark(item, name)]));
}
