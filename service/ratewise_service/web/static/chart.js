// A titled uPlot chart that follows its container's width and reads out the point under the cursor.

import { colour, element, setText } from "./dom.js";

const HEIGHT = 228;
const FONT = `11px ${getComputedStyle(document.body).fontFamily}`;
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });

/**
 * `series` is a list of {colour, fill, width, spanGaps}, each named after a colour of the style sheet, and
 * `band` fills the space between the first two. Charts that are `overRounds` share their cursor.
 */
export class Chart {
  #options;
  #plot = null;
  #content = null;
  #note = element("span.note");
  #readout = element("p.readout");
  #area = element("div.plot");
  #empty = element("p.empty");
  #resizes = new ResizeObserver(() => this.#plot?.setSize(this.#size()));

  constructor(title, options) {
    this.#options = options;
    this.#area.setAttribute("role", "img");
    this.#area.setAttribute("aria-label", title);
    const caption = element("figcaption", element("h3", title), this.#note);
    this.element = element("figure", caption, this.#readout, this.#area, this.#empty);
    this.#resizes.observe(this.#area);
  }

  /**
   * Draw columns of values, x first, on the scales `x` and `y`. `describe` is given the index under
   * the cursor, or null. `marks` are {x or y, label, colour, below} lines across the chart.
   */
  draw(content) {
    this.#content = content;
    this.#area.hidden = false;
    this.#empty.hidden = true;
    const { columns, x, y } = content;
    // A canvas gives up on a line that ends too far outside it.
    const reach = 20 * (y.max - y.min);
    const height = (value) => Math.min(Math.max(y.position(value), y.min - reach), y.max + reach);
    const data = columns.map((column, index) =>
      column.map((value) => (value === null ? null : index ? height(value) : x.position(value))),
    );
    setText(this.#note, x.note ?? y.note ?? "");
    this.#plot ??= new uPlot(this.#configuration(), data, this.#area);
    this.#plot.setData(data);
    this.#describe();
  }

  /** Say why there is nothing to draw. */
  clear(reason) {
    this.#area.hidden = true;
    this.#empty.hidden = false;
    setText(this.#empty, reason);
    setText(this.#readout, "");
  }

  destroy() {
    this.#resizes.disconnect();
    this.#plot?.destroy();
  }

  #size() {
    return { width: Math.max(this.#area.clientWidth, 200), height: HEIGHT };
  }

  #describe() {
    const index = this.#plot?.cursor.idx ?? null;
    const { columns, describe } = this.#content;
    setText(this.#readout, describe(index < columns[0].length ? index : null));
  }

  #configuration() {
    const { series, band, overRounds } = this.#options;
    const range = (name) => () => [this.#content[name].min, this.#content[name].max];
    // Charts over one time, one above the other, begin at the same place.
    const widest = (_, labels) => Math.max(overRounds ? 42 : 24, ...(labels ?? []).map((text) => ruler.measureText(text).width));
    return {
      ...this.#size(),
      padding: [16, 18, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { size: 6 }, sync: { key: overRounds ? "rounds" : null } },
      scales: { x: { time: false, range: range("x") }, y: { range: range("y") } },
      axes: [
        { ...this.#axis("x", 50), size: 24, label: this.#options.across ?? "round", labelFont: FONT, labelSize: 16 },
        { ...this.#axis("y", 24), size: (plot, labels) => Math.ceil(widest(plot, labels)) + 10 },
      ],
      series: [{}, ...series.map(seriesOptions)],
      bands: band ? [{ series: [1, 2], fill: () => colour(band) }] : [],
      hooks: { setCursor: [() => this.#describe()], draw: [(plot) => this.#drawMarks(plot)] },
    };
  }

  #axis(name, spacing) {
    const ticks = () => {
      const length = (name === "x" ? this.#size().width : HEIGHT) - 60;
      return this.#content[name].ticks(Math.max(Math.floor(length / spacing), 4));
    };
    return {
      font: FONT,
      stroke: () => colour("muted"),
      grid: { stroke: () => colour("grid"), width: 1 },
      ticks: { show: false },
      splits: () => ticks().map(this.#content[name].position),
      values: () => this.#content[name].labels(ticks()),
    };
  }

  #drawMarks(plot) {
    const { ctx: pen, bbox: box } = plot;
    const pixel = devicePixelRatio;
    for (const mark of this.#content.marks ?? []) {
      const name = "x" in mark ? "x" : "y";
      const scale = this.#content[name];
      const position = scale.position(mark[name]);
      if (position < scale.min || position > scale.max) continue;
      const at = Math.round(plot.valToPos(position, name, true));
      pen.save();
      pen.strokeStyle = pen.fillStyle = colour(mark.colour);
      pen.lineWidth = 1.25 * pixel;
      pen.setLineDash([4 * pixel, 3 * pixel]);
      pen.beginPath();
      pen.moveTo(...(name === "x" ? [at, box.top] : [box.left, at]));
      pen.lineTo(...(name === "x" ? [at, box.top + box.height] : [box.left + box.width, at]));
      pen.stroke();

      pen.font = FONT.replace("11", 11 * pixel);
      pen.textAlign = "right";
      // Beneath a line at the foot of the chart, a label would run into the axis.
      const below = mark.below && at + 14 * pixel < box.top + box.height;
      pen.textBaseline = below ? "top" : "bottom";
      const [half, edge] = [pen.measureText(mark.label).width / 2, box.left + box.width];
      if (name === "x") pen.fillText(mark.label, Math.min(at + half, edge), box.top - 2 * pixel);
      else pen.fillText(mark.label, edge, at + (below ? 3 : -2) * pixel);
      pen.restore();
    }
  }
}

function seriesOptions({ colour: name, fill, width = 1.5, spanGaps = false }) {
  // A value with no neighbour has no line to be seen by.
  function alone(values) {
    const held = [...values.keys()].filter((index) => values[index] !== null);
    if (spanGaps) return held.length === 1 ? held : [];
    return held.filter((index) => values[index - 1] == null && values[index + 1] == null);
  }
  return {
    width,
    spanGaps,
    stroke: () => colour(name),
    fill: fill && (() => colour(fill)),
    fillTo: (plot) => plot.scales.y.min,
    points: { show: false, size: 5, fill: () => colour(name), filter: (plot, index) => alone(plot.data[index]) },
  };
}
