// One take along time: its signal, its labels, zooming, and the selection.

import { GUTTER, MARGIN, SOFT, TRACE_COLOURS, draw, line } from "./chart.js";
import { $, clock, coloured, get, make } from "./common.js";

const FEWEST_SAMPLES = 6;
const RETRY_MS = 2000;
const CLICK_PX = 4;
const EVERY_HARVESTER = "*";
const UNITS = { v: " V", n: " N", w: " W" };
const TICKS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];

// `view` and `selection` are [start, end] in the recording's seconds.
export const timeline = { take: null, view: null, selection: null, predicted: [] };

export async function showTake(take, withModel) {
  const isNew = take.name !== timeline.take?.name;
  timeline.take = take;
  if (isNew) {
    const several = take.channels.filter((name) => name.endsWith("ac_v")).length > 1;
    const names = several ? [EVERY_HARVESTER, ...take.channels] : take.channels;
    const channel = names.includes($("channel").value) ? $("channel").value : names.find((name) => name === EVERY_HARVESTER || name.endsWith("_v"));
    $("channel").replaceChildren(...names.map((name) => new Option(name === EVERY_HARVESTER ? "Every harvester" : name, name, false, name === channel)));
    $("channel").hidden = take.channels.length === 1;
    Object.assign(timeline, { view: take.whole, predicted: [] });
    select(null);
  }
  $("model-row").hidden = !withModel;
  drawAll();
  if (withModel && !timeline.predicted.length) {
    const predicted = await get("predicted", { take: take.name });
    if (predicted && take.name === timeline.take.name) timeline.predicted = predicted.spans;
    drawMarks();
  }
}

export function select(stretch) {
  timeline.selection = stretch;
  const decimals = Math.max(0, Math.ceil(Math.log10(timeline.take.rate_hz)));
  ["from", "to"].forEach((id, end) => {
    $(id).value = stretch ? (stretch[end] - timeline.take.whole[0]).toFixed(decimals) : "";
  });
  drawMarks();
}

export function zoomTo([start, end], margin = 0) {
  const [first, last] = timeline.take.whole;
  const wanted = Math.max((end - start) * (1 + 2 * margin), FEWEST_SAMPLES / timeline.take.rate_hz);
  const length = Math.min(wanted, last - first);
  const from = Math.max(first, Math.min((start + end - length) / 2, last - length));
  timeline.view = [from, from + length];
  drawSignal();
}

function zoomBy(factor, centre = (timeline.view[0] + timeline.view[1]) / 2) {
  zoomTo(timeline.view.map((time) => centre + (time - centre) * factor));
}

// Draws what is wanted now, and skips whatever was wanted while the last request was under way.
function latestOnly(element, stretchOf, paint) {
  let [busy, drawn] = [false, ""];
  return async function update() {
    const [start_s, end_s] = stretchOf();
    const query = { take: timeline.take.name, channel: $("channel").value, start_s, end_s };
    const wanted = JSON.stringify([query, element.clientWidth]);
    if (busy || wanted === drawn || !element.clientWidth) return;
    busy = true;
    const samples = await get("samples", query);
    if (samples && element.clientWidth) await paint(samples, [start_s, end_s]);
    [busy, drawn] = [false, element.clientWidth && samples ? wanted : ""];
    setTimeout(update, samples ? 0 : RETRY_MS);
  };
}

// One harvester under another, all to one scale. The ticks are numbers, as Plotly gets no user's text.
function drawLanes(lanes, range) {
  const limits = lanes.map(({ values }) => values.filter((value) => value !== null)).map((values) => [Math.min(...values), Math.max(...values)]);
  const height = Math.max(...limits.map(([low, high]) => high - low)) || 1;
  const traces = lanes.map(({ time_s, values }, n) => {
    const middle = (limits[n][0] + limits[n][1]) / 2;
    return line(time_s, values.map((value) => (value === null ? null : (value - middle) / height - n)), TRACE_COLOURS[n % TRACE_COLOURS.length]);
  });
  const y = { range: [0.45 - lanes.length, 0.55], tickvals: lanes.map((_, n) => -n), ticktext: lanes.map((_, n) => `${n + 1}`) };
  return draw($("signal"), traces, { x: { range, ...ticks(range) }, y });
}

const updateSignal = latestOnly($("signal"), () => timeline.view, ({ time_s, values, exact, lanes }, range) => {
  if (lanes) return drawLanes(lanes, range);
  const unit = $("channel").value.includes("acc_") ? "" : (UNITS[$("channel").value.split("_").pop()] ?? "");
  const mode = exact && values.length < 150 ? "lines+markers" : "lines";
  const trace = line(time_s, values, undefined, { mode, hoverinfo: "y", marker: { size: 5 } });
  return draw($("signal"), [trace], { x: { range, ...ticks(range) }, y: { ticksuffix: unit }, hoverdistance: -1 });
});

const updateOverview = latestOnly($("overview"), () => timeline.take.whole, (samples, range) =>
  draw($("overview"), (samples.lanes ?? [samples]).map(({ time_s, values }) => line(time_s, values, `${SOFT}99`)), {
    x: { range, visible: false }, y: { visible: false }, margin: { l: GUTTER, r: MARGIN, t: 0, b: 0 },
  }));

function drawSignal() {
  drawMarks();
  updateSignal();
}

function drawAll() {
  drawSignal();
  updateOverview();
}

function ticks([start, end]) {
  const origin = timeline.take.whole[0];
  const least = (end - start) / Math.max(2, $("signal").clientWidth / 110);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [...(least > 1 ? TICKS_S : []), decade, 2 * decade, 5 * decade, 10 * decade].find((each) => each >= least);
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
  const times = [];
  for (let n = Math.ceil((start - origin) / step); n * step < end - origin - 0.25 * least; n++) times.push(n * step);
  return { tickvals: times.map((time) => origin + time), ticktext: times.map((time) => clock(time, decimals)) };
}

function blocks(stretches, [start, end], properties) {
  const share = (time) => Math.max(0, Math.min(100, (100 * (time - start)) / (end - start)));
  return stretches
    .filter((stretch) => stretch && stretch[1] > start && stretch[0] < end)
    .map(([from, to, label]) => {
      const style = `left: ${share(from)}%; width: ${share(to) - share(from)}%`;
      const block = make("i", { style, title: label ?? "", ...properties }, label ?? "");
      return label ? coloured(block, label) : block;
    });
}

function drawMarks() {
  const { take, view, selection, predicted } = timeline;
  $("label-band").replaceChildren(...blocks(take.spans, view));
  $("model-band").replaceChildren(...blocks(predicted, view));
  $("marks").replaceChildren(
    ...blocks(take.cuts, view, { className: "cut" }),
    ...blocks([selection], view, { className: "chosen" }),
  );
  $("in-view").replaceChildren(...blocks([view], take.whole, { className: "chosen" }));
  for (const tool of document.querySelectorAll(".on-selection, #zoom-selection")) tool.disabled = !selection;
}

function timeAt(event, element, [start, end]) {
  const box = element.getBoundingClientRect();
  const share = (event.clientX - box.left - GUTTER) / (box.width - GUTTER - MARGIN);
  return start + Math.max(0, Math.min(1, share)) * (end - start);
}

function onDrag(element, rangeOf, dragged, clicked) {
  element.onpointerdown = (down) => {
    if (down.button) return;
    const from = timeAt(down, element, rangeOf());
    let moved = false;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (move) => {
      moved ||= Math.abs(move.clientX - down.clientX) > CLICK_PX;
      const to = timeAt(move, element, rangeOf());
      if (moved && to !== from) dragged([Math.min(from, to), Math.max(from, to)]);
    };
    element.onpointerup = () => moved || clicked(from, down.target);
    element.onlostpointercapture = () => (element.onpointermove = element.onpointerup = null);
  };
}

onDrag($("timeline"), () => timeline.view, select, (time, target) => {
  const spans = target.closest("#model-band") ? timeline.predicted : target.closest("#label-band") ? timeline.take.spans : [];
  select(spans.find(([start, end]) => start <= time && time < end)?.slice(0, 2) ?? null);
});

onDrag($("navigator"), () => timeline.take.whole, zoomTo, (time) => {
  const half = (timeline.view[1] - timeline.view[0]) / 2;
  zoomTo([time - half, time + half]);
});

$("timeline").addEventListener("wheel", (event) => {
  event.preventDefault();
  const { view } = timeline;
  const pixels = event.deltaMode ? 30 : 1;
  const sideways = event.shiftKey ? event.deltaX || event.deltaY : Math.abs(event.deltaX) > Math.abs(event.deltaY) ? event.deltaX : 0;
  if (sideways) zoomTo(view.map((time) => time + (sideways * pixels * (view[1] - view[0])) / 1000));
  else zoomBy(2 ** ((event.deltaY * pixels) / 200), timeAt(event, $("timeline"), view));
}, { passive: false });

$("from").oninput = $("to").oninput = () => {
  const [start, end] = ["from", "to"].map((id) => $(id).valueAsNumber + timeline.take.whole[0]);
  timeline.selection = start < end ? [start, end] : null;
  drawMarks();
};
$("zoom-in").onclick = () => zoomBy(1 / 3);
$("zoom-out").onclick = () => zoomBy(3);
$("zoom-selection").onclick = () => zoomTo(timeline.selection, 0.05);
$("zoom-whole").onclick = () => zoomTo(timeline.take.whole);
$("channel").onchange = drawAll;
new ResizeObserver(() => timeline.take && drawAll()).observe($("timeline"));
