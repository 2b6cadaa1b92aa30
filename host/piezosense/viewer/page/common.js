// What both tabs share: the server's state, requests, and text. A user's text is never markup.

export const $ = (id) => document.getElementById(id);
export const store = { state: null, listeners: [] };

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function coloured(element, label) {
  element.style.setProperty("--colour", new Map(store.state.colours).get(label) ?? "#c4c9d0");
  return element;
}

export const chip = (label, tag = "span", properties = {}) =>
  coloured(make(tag, { className: "chip", ...properties }, label || "no label"), label);

export const labelButtons = (choose) =>
  store.state.colours.map(([label]) => chip(label, "button", { onclick: () => choose(label) }));

export function onSubmit(form, use) {
  form.onsubmit = (event) => {
    event.preventDefault();
    use(Object.fromEntries(new FormData(form)));
    form.reset();
  };
}

export function showError(message) {
  $("error").hidden = !message;
  $("error").textContent = message;
}

// A reloaded tab keeps its name, and so its Undo. A duplicated one must not.
const reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
const tab = (sessionStorage.tab = (reloaded && sessionStorage.tab) || crypto.randomUUID());

// A question's error goes once the same question is answered.
let failed = null;

async function request(path, { headers, ...options } = {}) {
  const response = await fetch(`api/${path}`, { ...options, headers: { ...headers, "X-Tab": tab } }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  $("no-answer").hidden = Boolean(answer);
  const asked = path.split("?")[0];
  if (response?.ok && asked === failed && !options.method) showError("");
  if (response?.ok) return answer;
  failed = asked;
  if (answer || options.method) showError(answer?.error ?? "That was not done, as piezosense did not answer.");
  return null;
}

// The answer, or null once the error is on the page.
export const get = (path, query = {}) => request(`${path}?${new URLSearchParams(query)}`);

function publish(state) {
  if (!state) return;
  store.state = state;
  for (const listener of store.listeners) listener(state);
}

// One at a time, so that an old state never replaces a newer one.
let queue = Promise.resolve();
export const refresh = () => (queue = queue.then(async () => publish(await get("state"))));

export const post = (path, body = {}) =>
  (queue = queue.then(async () => {
    showError("");
    document.body.classList.add("busy");
    const headers = { "Content-Type": "application/json" };
    publish(await request(path, { method: "POST", headers, body: JSON.stringify(body) }));
    document.body.classList.remove("busy");
  }));

export function clock(seconds, decimals = 0) {
  const whole = Number(seconds.toFixed(decimals));
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const rest = (whole % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}
