// The last seconds of EEG, drawn at one fixed scale so that a noisy channel looks noisy.
import { qualityOf } from "./head.js";

export const SPAN_S = 6;
export const ROW_UV = 100;
const LEVEL_MEMORY_S = 0.3;

let layout = "";
let rows = [];
let levels = [];

// Takes each channel's slow level away: amplifiers have offsets a thousand times the signal.
export function addSamples(status, samples) {
  if (layout !== `${status.rate_hz} ${status.channels}`) forgetSamples(`${status.rate_hz} ${status.channels}`);
  const gain = 1 / (LEVEL_MEMORY_S * status.rate_hz);
  for (const sample of samples) {
    rows.push(
      sample.map((value, c) => {
        if (value === null) return (levels[c] = null);
        levels[c] ??= value;
        levels[c] += gain * (value - levels[c]);
        return value - levels[c];
      }),
    );
  }
  rows.splice(0, rows.length - Math.round(SPAN_S * status.rate_hz));
}

export function forgetSamples(newLayout = "") {
  [layout, rows, levels] = [newLayout, [], []];
}

export function drawTraces(canvas, status) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  const rowHeight = height / status.channels.length;
  const fontSize = Math.min(0.9 * parseFloat(style.fontSize) * devicePixelRatio, 0.9 * rowHeight);
  const left = 3 * fontSize;
  const step = (width - left) / (SPAN_S * status.rate_hz);
  pen.clearRect(0, 0, width, height);
  pen.font = `${fontSize}px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  pen.lineWidth = devicePixelRatio;

  status.channels.forEach((name, c) => {
    const good = qualityOf(status, name) === "good";
    const middle = (c + 0.5) * rowHeight;
    pen.fillStyle = style.getPropertyValue(good ? "--quiet" : "--warning");
    pen.strokeStyle = style.getPropertyValue(good ? "--blue" : "--warning");
    pen.fillText(good ? name : `${name} !`, 0, middle, left - 4);
    pen.beginPath();
    let penDown = false;
    rows.forEach((row, n) => {
      const x = width - (rows.length - n) * step;
      const y = middle - rowHeight * Math.max(-1, Math.min(1, row[c] / ROW_UV));
      if (row[c] !== null) pen[penDown ? "lineTo" : "moveTo"](x, y);
      penDown = row[c] !== null;
    });
    pen.stroke();
  });
}
