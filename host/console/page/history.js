// The wearer's days, newest first.
import { byId, day, element, minutes, percent, show } from "./dom.js";
import { order } from "./link.js";

const duration = (seconds) =>
  seconds >= 3570 ? `${Math.floor((seconds + 30) / 3600)} h ${Math.round(seconds / 60) % 60} min` : seconds >= 60 ? minutes(seconds) : `${Math.round(seconds)} s`;

function describe({ accuracy, hits, false_per_min }) {
  const commands = hits === null ? "" : `${percent(hits)} hits, ${false_per_min.toFixed(1)} false a minute, `;
  return `${commands}${percent(accuracy)} correct`;
}

export async function fetchHistory() {
  const { days } = (await order("history")) ?? {};
  if (!days) return;
  show("no-history", !days.length);
  byId("history-rows").replaceChildren(
    ...days.map(({ date, armed_s, awake_s, deaf_s, commands, vetoes, models }) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, day(date)),
        ...[duration(armed_s), duration(awake_s), commands, vetoes, duration(deaf_s)].map((text) => element("td", {}, text)),
        element("td", {}, ...models.map((model) => element("div", {}, describe(model)))),
      ),
    ),
  );
}
