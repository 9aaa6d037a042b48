// In the demo, the arrow keys choose what the simulated person imagines.
import { byId, capital, changed, element, setText, show } from "./dom.js";
import { order } from "./link.js";

const KEYS = [
  ["ArrowLeft", "←"],
  ["ArrowDown", "↓"],
  ["ArrowRight", "→"],
  ["ArrowUp", "↑"],
];

let choices = {};

export function drawDemo(demo) {
  show("demo", demo);
  choices = demo?.keys ?? {};
  if (!demo) return;
  const keys = KEYS.filter(([key]) => choices[key]);
  if (changed(byId("demo-keys"), choices)) {
    byId("demo-keys").replaceChildren(
      ...keys.map(([key, arrow]) =>
        Object.assign(element("button", {}, `${arrow} ${capital(choices[key])}`), { onclick: () => imagine(key) }),
      ),
    );
  }
  keys.forEach(([key], i) => (byId("demo-keys").children[i].ariaPressed = choices[key] === demo.imagining));
  setText("demo-title", demo.caption);
}

const imagine = (key) => order("imagine", { task: choices[key] });

addEventListener("keydown", (event) => {
  if (!choices[event.key] || event.altKey || event.metaKey || event.target.matches("input, select")) return;
  event.preventDefault();
  if (!event.repeat) imagine(event.key);
});
