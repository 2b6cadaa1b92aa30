// The Live tab. Each request brings a whole picture, so the page keeps no samples of its own.

import { ALARM, TRACE_COLOURS, draw, line, rule } from "./chart.js";
import { $, chip, clock, get, labelButtons, make, onSubmit, post, store } from "./common.js";

const FRAME_MS = 100;
// The spectrum and the capacitor change slowly.
const SLOW_EVERY = 5;
const STEP_COLOUR = "#009e73";

const volts = (v) => (Math.abs(v) < 1 ? `${(v * 1000).toFixed(v < 0.01 ? 1 : 0)} mV` : `${v.toFixed(2)} V`);
const percent = (share) => `${(share * 100).toFixed(1)}%`;
const record = (label) => post("board/record", { label });

store.listeners.push(() => $("record-labels").replaceChildren(...labelButtons(record)));
onSubmit($("record-new"), ({ label }) => record(label));
$("stop").onclick = $("stop-here").onclick = () => post("board/stop");
$("connect").onclick = () => post("board/connect");

export async function watchBoard() {
  for (let frame = 0; ; frame++) {
    const next = new Promise((resolve) => setTimeout(resolve, FRAME_MS));
    if (!$("live").hidden && !document.hidden) {
      const seconds = Number($("seconds").value);
      const live = await get("live", { seconds });
      if (live) showBoard(live);
      else $("recording").textContent = "Waiting for piezosense…";
      if (live?.traces.length && !$("live").hidden) show(live, seconds, frame % SLOW_EVERY === 0);
    }
    await next;
  }
}

function show(live, seconds, withSlowParts) {
  const capacitor = live.traces.find((trace) => trace.channel === "cap_v");
  const others = live.traces.filter((trace) => trace !== capacitor);
  const signals = others.length ? others : [capacitor];
  drawScope($("scope"), live, signals, seconds, $("scale").value === "adc");
  if (!withSlowParts) return;
  showTiles(live, signals, capacitor);
  showAdvice(live, signals[0]);
  if (live.spectrum) drawSpectrum(live);
  $("capacitor-card").hidden = !(capacitor && others.length);
  if (!$("capacitor-card").hidden) drawScope($("capacitor"), { ...live, step_s: [] }, [capacitor], seconds, false);
  const keys = [...signals.map((trace, n) => [trace.channel, TRACE_COLOURS[n % TRACE_COLOURS.length]]), ["steps", STEP_COLOUR]];
  $("legend").replaceChildren(
    ...keys.map(([name, colour]) => make("span", { className: "chip", style: `--colour: ${colour}` }, name)),
    `${live.board}, ${live.rate_hz} Hz`,
  );
}

function drawScope(element, live, signals, seconds, wholeRange) {
  const ago = (times) => times.map((time) => time - live.now_s);
  const [low, high] = signals[0].range_v;
  const values = signals.flatMap((trace) => trace.values).filter((value) => value !== null);
  const [bottom, top] = wholeRange ? [low, high] : [Math.min(...values), Math.max(...values)];
  const room = Math.max(0.08 * (top - bottom), 0.002);
  const steps = line(ago(live.step_s), live.step_s.map(() => top + room / 2), STEP_COLOUR, {
    mode: "markers", marker: { color: STEP_COLOUR, symbol: "triangle-down", size: 7 },
  });
  const traces = signals.map((trace, n) =>
    line(ago(trace.time_s), trace.values, trace.clipped_share ? ALARM : TRACE_COLOURS[n % TRACE_COLOURS.length]));
  draw(element, [...traces, steps], {
    x: { range: [-seconds, 0], ticksuffix: " s" },
    y: { range: [bottom - room, top + room], ticksuffix: " V" },
    shapes: [low, high]
      .filter((limit) => bottom - room < limit && limit < top + room)
      .map((limit) => rule("y", limit, `ADC's limit, ${limit.toFixed(2)} V`)),
  });
}

function drawSpectrum({ spectrum, hum, rate_hz }) {
  draw($("spectrum"), [line(spectrum.frequency_hz, spectrum.rms_v)], {
    x: { range: [0, rate_hz / 2 * 1.04], ticksuffix: " Hz" },
    y: { type: "log", range: [-5.5, 0.5], tickvals: [1e-4, 1e-2, 1], ticktext: ["0.1 mV", "10 mV", "1 V"] },
    shapes: hum ? [rule("x", hum.seen_hz, `${hum.mains_hz} Hz hum`)] : [],
  });
}

function showTiles(live, [signal], capacitor) {
  const tile = (title, value, note, bad = false) =>
    make("div", { className: bad ? "card bad" : "card", id: `tile-${title.toLowerCase()}` },
      make("span", { className: "note" }, title), make("b", {}, value), make("span", { className: "note" }, note));
  const clipped = Math.max(...live.traces.map((trace) => trace.clipped_share));
  const [low, high] = signal.range_v.map((limit) => limit.toFixed(1));
  const { hum, label, steps, cadence_spm } = live;
  $("tiles").replaceChildren(
    tile("Activity", label ? chip(label) : "–", store.state.model ? "by the model" : "needs --model"),
    tile("Steps", steps ?? "–", cadence_spm ? `${cadence_spm.toFixed(0)} a minute` : "not stepping"),
    tile("Signal", volts(signal.rms_v), "RMS"),
    tile("Clipping", clipped ? percent(clipped) : "none", `ADC: ${low} to ${high} V`, clipped),
    tile("Hum", hum ? volts(hum.rms_v) : live.spectrum ? "none" : "–", `at ${hum?.mains_hz ?? "50 or 60"} Hz`, hum),
    tile("Capacitor", capacitor ? volts(capacitor.latest_v) : "–", capacitor ? "now" : "not in this --wiring"),
  );
}

function showAdvice(live, signal) {
  const advice = [
    live.traces.some((trace) => trace.clipped_share) && "The signal reaches the ADC's limit. Use a larger divider, or check the bias.",
    live.hum && "There is mains hum. Twist or shield the harvester's leads, and unplug the laptop's charger.",
    live.spectrum && signal.rms_v < 1e-9 && "The signal is flat. Tap the harvester, and if it stays flat, check its leads.",
    live.lost_share > 0.01 && `${percent(live.lost_share)} of the samples were lost. Lower --sample-rate.`,
    ...live.doubts,
  ];
  $("advice").replaceChildren(...advice.filter(Boolean).map((text) => make("li", {}, text)));
}

let latest = { take: null, saved: [], lost: null };

// On both tabs.
export function showBoard(status = latest) {
  const { take, saved: [saved], lost } = (latest = status);
  $("lost").hidden = !lost;
  $("lost").firstChild.textContent = lost;
  $("under-way").hidden = !take;
  $("under-way").firstChild.textContent = take && !$("takes").hidden ? `Recording ${take.label}: ${clock(take.seconds)}` : "";
  $("stop").disabled = !take;
  $("recording").classList.toggle("on", Boolean(take));
  for (const button of $("record-labels").children) button.ariaPressed = button.textContent === take?.label;
  $("recording").textContent = take
    ? `Recording ${take.label}: ${clock(take.seconds)}`
    : saved
      ? `Saved ${saved[0]} (${clock(saved[1])}) in ${store.state.source}.`
      : `Choose a label to start a take in ${store.state.source}. Until then nothing is saved.`;
}
