import { $, get, make, refresh, store } from "./common.js";
import { showBoard, watchBoard } from "./live.js";
import { showTakes } from "./takes.js";

const STATUS_MS = 700;
const pause = () => new Promise((resolve) => setTimeout(resolve, STATUS_MS));

store.listeners.push(({ notices }) => $("notices").replaceChildren(...notices.map((text) => make("li", {}, text))));

function showTab(name) {
  for (const tab of ["live", "takes"]) {
    $(tab).hidden = tab !== name;
    $(`show-${tab}`).ariaPressed = tab === name;
  }
  showTakes();
  showBoard();
}

while (!store.state) {
  await refresh();
  if (!store.state) await pause();
}
$("source").textContent = store.state.source;
$("tabs").hidden = !store.state.live;
$("show-live").onclick = () => showTab("live");
$("show-takes").onclick = () => showTab("takes");
showTab(store.state.live ? "live" : "takes");
if (store.state.live) watchBoard();

// Another tab, another command or the model may have something new.
for (;;) {
  await pause();
  const status = document.hidden ? null : await get("status");
  if (status?.board) showBoard(status.board);
  if (status && String(status.revision) !== String(store.state.revision)) await refresh();
}
