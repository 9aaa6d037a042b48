// Electrodes on a head seen from above. A good one is round and hollow; a bad one is square and filled.
import { changed, shape } from "./dom.js";

const OUTLINE = "M0-100a100 100 0 1 0 .01 0M-12-99L0-113L12-99M-99-16c-12-4-12 36 0 32M99-16c12-4 12 36 0 32";
const SPARE_ROW = 5;
const ASPECT = 1.7;

export const qualityOf = (status, name) => status.quality[name] ?? "missing";

export function findProblems(status) {
  return Map.groupBy(
    status.channels.filter((name) => qualityOf(status, name) !== "good"),
    (name) => qualityOf(status, name),
  );
}

export function describeQuality(status) {
  const count = status.channels.length;
  const list = (names) => (names.length === count && count > 1 ? "All" : names.join(", "));
  return [...findProblems(status)].map(([problem, names]) => `${list(names)} ${problem}`).join("; ") || `All ${count} good`;
}

export function drawHead(svg, status, sites, { guides = false } = {}) {
  if (!changed(svg, [status.channels, status.quality])) return;
  // Channels with no known site sit in rows under the head.
  const spare = status.channels.filter((name) => !sites[name]);
  // A montage that keeps to the middle is spread out, to make room for names.
  const widest = Math.max(...status.channels.map((name) => Math.hypot(...(sites[name] ?? []))));
  const spread = guides ? 110 : Math.min(145, 84 / widest);
  const places = status.channels.map((name) => {
    if (sites[name]) return [spread * sites[name][0], -spread * sites[name][1]];
    const index = spare.indexOf(name);
    return [46 * ((index % SPARE_ROW) - (Math.min(spare.length, SPARE_ROW) - 1) / 2), (guides ? 134 : 120) + 28 * Math.floor(index / SPARE_ROW)];
  });
  const gaps = places.flatMap(([x, y], i) =>
    places.slice(0, i).map(([u, v]) => Math.max(Math.abs(x - u) / ASPECT, Math.abs(y - v))),
  );
  const radius = Math.max(4, Math.min(guides ? 9 : 13, ...gaps.map((gap) => gap / 2 - 1)));

  const margin = guides ? 14 : 0;
  svg.setAttribute("viewBox", `-116 ${-116 - margin} 232 ${222 + 2 * margin + 28 * Math.ceil(spare.length / SPARE_ROW)}`);
  svg.replaceChildren(
    shape("path", { class: "outline", d: OUTLINE }),
    ...(guides ? tapeGuides() : []),
    ...status.channels.map((name, i) => electrode(name, qualityOf(status, name), places[i], radius)),
  );
}

function tapeGuides() {
  const words = [["Nasion", 0, -120], ["Inion", 0, 110], ["Left", -84, -8], ["Right", 84, -8]];
  return [
    shape("path", { class: "guide", d: "M0-100V100M-100 0H100" }),
    ...words.map(([word, x, y]) => shape("text", { class: "landmark", x, y }, word)),
  ];
}

function electrode(name, quality, [x, y], radius) {
  const good = quality === "good";
  const width = 2 * ASPECT * radius;
  return shape(
    "g",
    { class: good ? "electrode" : "electrode bad", transform: `translate(${x} ${y})` },
    shape("title", {}, `${name}: ${quality}`),
    shape("rect", { class: "mark", x: -width / 2, y: -radius, width, height: 2 * radius, rx: good ? radius : 0 }),
    shape("text", { "font-size": radius * Math.min(1.25, 3.8 / name.length) }, name),
  );
}
