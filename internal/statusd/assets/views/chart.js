// A live chart of one sensor, drawn by uPlot.

import { h } from "../dom.js";
import { time } from "../format.js";

const [span, shortest, height] = [600, 60, 150];
const colours = ["#d6336c", "#1c8fd6", "#2f9e44"];
// These suit the light and the dark page alike.
const axis = { stroke: "#8a8288", grid: { stroke: "#8a828830", width: 1 }, ticks: { show: false } };

export class Chart {
  // Seconds since 1970, and then a column for each value.
  #columns = [[]];
  #plot;

  constructor(signal) {
    signal.addEventListener("abort", () => this.#plot?.destroy());
  }

  // Adds a reading, unless it is no newer than the last. A pause of the readings becomes a gap.
  add(seconds, values) {
    const [times] = this.#columns, last = times.at(-1);
    if (seconds <= last) return;
    while (this.#columns.length <= values.length) this.#columns.push(times.map(() => null));
    if (seconds - last > 10) this.#columns.forEach((column, i) => column.push(i ? null : last + 1));
    this.#columns.forEach((column, i) => column.push(i ? (values[i - 1] ?? null) : seconds));
    while (times[0] < seconds - span) this.#columns.forEach((column) => column.shift());
  }

  element(label) {
    return h("div.chart", { role: "img", "aria-label": `${label}: ${this.#columns[0].length} readings`, mount: (node) => this.#draw(node) });
  }

  #draw(node) {
    const lines = this.#columns.length - 1;
    if (!lines) return;
    if (this.#plot?.root.parentNode !== node || this.#plot.series.length !== lines + 1) {
      this.#plot?.destroy();
      this.#plot = new uPlot({
        width: node.clientWidth, height, legend: { show: lines > 1, live: false }, cursor: { show: false },
        scales: { x: { range: (_, from, to) => [Math.min(from, to - shortest), to] } },
        axes: [{ ...axis, space: 80, size: 28, values: (_, ticks) => ticks.map((t) => time(t * 1e6)) }, { ...axis, size: 56, space: 25 }],
        series: [{}, ...colours.slice(0, lines).map((stroke, i) => ({ label: "xyz"[i], stroke, width: 2, points: { show: false } }))],
      }, undefined, node);
    }
    if (this.#plot.width !== node.clientWidth) this.#plot.setSize({ width: node.clientWidth, height });
    this.#plot.setData(this.#columns);
  }
}
