// Causal filters for the traces. They shape only what is drawn: the decoder has its own.

const MAINS_HZ = [50, 60];
const NOTCH_Q = 4; // wide, since an amplifier's clock moves the hum by a percent or two
const BUTTERWORTH_QS = [0.5412, 1.3066];

// Second-order sections by the bilinear transform. Those at or above half the rate are left out.
export function design(rateHz, { notch, lowHz, highHz }) {
  const wanted = [
    ...(notch ? [...MAINS_HZ, ...MAINS_HZ].map((hz) => [hz, NOTCH_Q, (cos) => [1, -2 * cos, 1]]) : []),
    [lowHz, Math.SQRT1_2, (cos) => [(1 + cos) / 2, -1 - cos, (1 + cos) / 2]],
    ...BUTTERWORTH_QS.map((q) => [highHz, q, (cos) => [(1 - cos) / 2, 1 - cos, (1 - cos) / 2]]),
  ];
  return wanted
    .filter(([hz]) => hz < rateHz / 2)
    .map(([hz, q, numerator]) => {
      const angle = (2 * Math.PI * hz) / rateHz;
      const [cos, alpha] = [Math.cos(angle), Math.sin(angle) / (2 * q)];
      return [...numerator(cos), -2 * cos, 1 - alpha].map((value) => value / (1 + alpha));
    });
}

// A function from sample to sample. It starts at the signal's level: amplifiers have offsets a thousand times the signal.
export function start(sections) {
  const states = sections.map(() => [0, 0]);
  let level = null;
  let held = 0;
  return (sample) => {
    level ??= sample;
    if (sample !== null) held = sample - level;
    let value = held;
    sections.forEach(([b0, b1, b2, a1, a2], i) => {
      const output = b0 * value + states[i][0];
      states[i][0] = b1 * value - a1 * output + states[i][1];
      states[i][1] = b2 * value - a2 * output;
      value = output;
    });
    return sample === null ? null : value;
  };
}
