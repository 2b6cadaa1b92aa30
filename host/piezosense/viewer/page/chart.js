// One look for every Plotly chart. Plotly reads text as markup, so it is given no user's text.

export const [INK, SOFT, LINE, ALARM] = ["#1c2430", "#566170", "#e3e6ea", "#b3261e"];
export const TRACE_COLOURS = [INK, "#d55e00", "#0072b2", "#cc79a7", "#e69f00", "#56b4e9"];
// As --gutter and --margin in viewer.css.
export const [GUTTER, MARGIN] = [58, 10];

export const line = (x, y, color = INK, more = {}) => ({
  x, y, mode: "lines", line: { color, width: 1.2 }, hoverinfo: "skip", ...more,
});

export const rule = (axis, at, text) => ({
  type: "line",
  ...(axis === "y"
    ? { xref: "paper", x0: 0, x1: 1, y0: at, y1: at }
    : { yref: "paper", y0: 0, y1: 1, x0: at, x1: at }),
  line: { color: ALARM, width: 1, dash: "dot" },
  label: {
    text, textposition: "end", textangle: 0, font: { color: ALARM, size: 11 },
    xanchor: "right", yanchor: axis === "y" && at <= 0 ? "bottom" : "top",
  },
});

export function draw(element, traces, { x, y, ...layout }) {
  const axis = { fixedrange: true, gridcolor: LINE, zeroline: false };
  return Plotly.react(element, traces, {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: GUTTER, r: MARGIN, t: 4, b: 26, autoexpand: false },
    font: { family: "system-ui, sans-serif", size: 11, color: SOFT },
    showlegend: false,
    dragmode: false,
    xaxis: { ...axis, ...x },
    yaxis: { ...axis, exponentformat: "none", ticklabelstandoff: 4, ...y },
    ...layout,
  }, { displayModeBar: false, doubleClick: false });
}
