// The Takes tab: the list, the edits, and the tables.

import { $, chip, clock, coloured, labelButtons, make, onSubmit, post, store } from "./common.js";
import { select, showTake, timeline, zoomTo } from "./timeline.js";

const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const keptSeconds = (take) => sum(take.seconds.map(([, seconds]) => seconds));
let chosen = null;

function edit(action, more = {}) {
  const [start_s, end_s] = timeline.selection ?? [];
  $("saved").textContent = "Saving…";
  return post(`edit/${action}`, { take: timeline.take.name, start_s, end_s, ...more }).then(showTakes);
}

const label = (label) => edit("label", { label });
$("cut").onclick = () => edit("cut");
$("keep").onclick = () => edit("keep");
$("unlabel").onclick = () => label("");
$("undo").onclick = () => edit("undo");
$("redo").onclick = () => edit("redo");
$("revert").onclick = () => edit("revert");
$("leave-out").onclick = () => edit(timeline.take.left_out ? "put-back" : "leave-out");
$("filter").oninput = showList;
onSubmit($("label-new"), (form) => label(form.label));
onSubmit($("rename"), (form) => edit("rename", form));
document.onkeydown = (event) => {
  const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  const button = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
  if (button && !$("takes").hidden && event.target.tagName !== "INPUT") $(button).click();
};
store.listeners.push(showTakes);

export function showTakes() {
  const { takes, model, undo, redo, said } = store.state;
  $("show-takes").textContent = `Takes (${takes.length})`;
  $("no-takes").hidden = takes.length > 0;
  $("browser").hidden = $("summaries").hidden = !takes.length;
  if ($("takes").hidden || !takes.length) return;
  const take = takes.find((each) => each.name === chosen) ?? takes.at(store.state.live ? -1 : 0);
  chosen = take.name;
  $("browser").classList.toggle("single", takes.length === 1);
  $("title").textContent = take.name;
  $("facts").textContent = [take.subject, clock(keptSeconds(take)), `${+take.rate_hz.toPrecision(4)} Hz`, take.origin].filter(Boolean).join(" · ");
  Object.assign($("undo"), { disabled: !undo, title: undo ? `Undo: ${undo}` : "" });
  Object.assign($("redo"), { disabled: !redo, title: redo ? `Redo: ${redo}` : "" });
  if (said !== undefined) Object.assign($("said"), { hidden: !said, textContent: said });
  $("revert").disabled = !take.edited;
  $("leave-out").textContent = take.left_out ? "Put back" : "Leave out";
  $("edit-labels").replaceChildren(...labelButtons(label));
  $("saved").textContent = [whereSaved(take), ...take.warnings].join(" ");
  showList();
  showMinutes();
  if (model) showOpinion(model);
  showTake(take, Boolean(model));
}

function whereSaved(take) {
  if (take.left_out) return "This take is left out of the index. Its file is kept.";
  if (take.copy) return `The edits are saved in ${take.copy}. The original is unchanged.`;
  return take.edited ? "The label is saved in the index." : "Edits are saved at once, and never change the original.";
}

function open(name, stretch) {
  chosen = name;
  showTakes();
  if (!stretch) return;
  select(stretch);
  zoomTo(stretch, 0.5);
  $("editor").scrollIntoView({ block: "nearest" });
}

function showList() {
  const wanted = $("filter").value.toLowerCase();
  const words = (take) => [take.name, take.subject, ...take.seconds.map(([name]) => name)].join("\n");
  const rows = store.state.takes.filter((take) => words(take).toLowerCase().includes(wanted)).map((take) =>
    make("button", { onclick: () => open(take.name), ariaCurrent: take.name === chosen, className: take.left_out ? "left-out" : "", title: take.name },
      make("span", { className: "line" },
        make("span", {}, take.name),
        make("span", { className: "note" }, `${take.edited ? "edited · " : ""}${clock(keptSeconds(take))}`)),
      make("span", { className: "shares" },
        ...take.seconds.map(([name, seconds]) => coloured(make("i", { style: `flex: ${(1000 * seconds) / keptSeconds(take)}` }), name)))));
  $("list").replaceChildren(...rows);
}

function showMinutes() {
  const people = store.state.seconds.map(([person, seconds]) => [person || "not named", new Map(seconds)]);
  const labels = [...new Set(people.flatMap(([, seconds]) => [...seconds.keys()]))].sort();
  const minutes = (seconds) => make("td", {}, seconds ? (seconds / 60).toFixed(1) : "–");
  const row = (name, seconds) => make("tr", {}, make("th", {}, name), ...seconds.map(minutes));
  const totals = labels.map((name) => sum(people.map(([, seconds]) => seconds.get(name) ?? 0)));
  $("minutes").replaceChildren(
    make("thead", {}, make("tr", {}, make("th", {}, "Person"), ...labels.map((name) => make("th", {}, chip(name))))),
    make("tbody", {}, ...people.map(([person, seconds]) => row(person, labels.map((name) => seconds.get(name))))),
    make("tfoot", { hidden: people.length < 2 }, row("All", totals)),
  );
  const menu = $("rename").elements.label;
  const options = (selected) => labels.filter(Boolean).map((name) => new Option(name, name, false, name === selected));
  menu.replaceChildren(...options(menu.value));
  $("known").replaceChildren(...options());
  $("rename").hidden = !menu.length;
}

function showOpinion({ summary, waiting, problems, disagreements }) {
  const starts = new Map(store.state.takes.map((take) => [take.name, take.whole[0]]));
  $("opinion").hidden = false;
  $("disagreements").replaceChildren(...disagreements.map(({ take, start_s, end_s, label, predicted }) =>
    make("button", { onclick: () => open(take, [start_s, end_s]) },
      make("b", {}, clock(end_s - start_s)),
      make("span", {}, chip(label), " looks like ", chip(predicted)),
      make("span", { className: "note" }, `${take} at ${clock(start_s - starts.get(take))}`))));
  const status = waiting ? `Takes still to check: ${waiting}.` : disagreements.length ? "Longest first." : "Nowhere that has a label.";
  $("opinion-note").textContent = [status, `The model: ${summary}.`, ...problems.slice(0, 3)].join(" ");
}
