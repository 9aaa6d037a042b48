// Everything that comes from outside reaches the page through textContent, and so stays text.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Writing the same text again would make a screen reader repeat it.
export function setText(id, text) {
  const node = byId(id);
  if (node.textContent !== (text ?? "")) node.textContent = text ?? "";
}

export function show(id, visible) {
  byId(id).hidden = !visible;
}

const lastSeen = new WeakMap();

// Whether `value` differs from what was last drawn in `node`.
export function changed(node, value) {
  const text = JSON.stringify(value);
  if (lastSeen.get(node) === text) return false;
  lastSeen.set(node, text);
  return true;
}

export const capital = (text) => (text ? text[0].toUpperCase() + text.slice(1) : "");
// A message may start with a name, such as pi@host, which keeps its case.
export const sentence = (text) => (/^[a-z]+[ ,;]/.test(text) ? capital(text) : (text ?? "")).replace(/([^.!?])$/, "$1.");
export const percent = (share) => `${Math.round(100 * share)} %`;
export const minutes = (seconds) => `${Math.max(1, Math.round(seconds / 60))} min`;
export const degrees = (angle) => (angle === null ? "–" : `${Math.round(angle) || 0}°`.replace("-", "−"));
// A bare date is a day where the wearer is, not midnight in UTC.
export const day = (iso) => new Date(iso.includes("T") ? iso : `${iso}T12:00`).toLocaleDateString(undefined, { dateStyle: "medium" });
