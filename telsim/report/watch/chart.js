// Blocking over time for each run, above the calls offered. What is still to come is paler.

class Chart {
  constructor(svg, runs, player) {
    Object.assign(this, { svg, runs, data: runs[0].data, left: 52 });
    const seek = ({ clientX, buttons }) => {
      const x = clientX - svg.getBoundingClientRect().left - this.left;
      if (buttons) player.seek((x / this.width) * this.data.length);
    };
    svg.addEventListener("pointerdown", seek);
    svg.addEventListener("pointermove", seek);
  }

  #x(time) {
    return (
      this.left + (this.width * Math.min(Math.max(time, 0), this.data.length)) / this.data.length
    );
  }

  layOut() {
    const { svg, data, left } = this;
    const box = svg.getBoundingClientRect();
    this.width = box.width - left - 8;
    const [top, floor] = [18, box.height - 18];
    svg.replaceChildren();
    for (const { at, until } of data.events) {
      const [x, end] = [this.#x(at), this.#x(until ?? data.length)];
      add(svg, "rect", { class: "event", x, y: top, width: end - x, height: floor - top });
    }
    const labels = [this.#drawBlocking(top, floor - 48), this.#drawOffered(floor - 32, floor)];
    this.future = add(svg, "rect", { class: "future", y: 0, height: floor });
    this.cursor = add(svg, "line", { class: "cursor", y1: 0, y2: floor });
    svg.append(...labels);
    this.#drawHappenings(top, floor);
    timeAxis(svg, data, left, this.width, floor);
  }

  /** A line at each event and each step of the profile, named where there is room. */
  #drawHappenings(top, floor) {
    const { svg, data } = this;
    let clear = 0;
    for (const { at, text } of [...data.events, ...data.steps].sort((a, b) => a.at - b.at)) {
      if (at >= data.length) break;
      const x = this.#x(at);
      add(svg, "path", { class: "happening", d: `M${x} 2V${floor}` });
      const label = add(svg, "text", { x: x + 4, y: top - 6 }, shortened(text, 40));
      const end = x + 4 + label.getComputedTextLength();
      if (x < clear || end > this.left + this.width + 8) label.remove();
      else clear = end;
    }
  }

  #tick(y, text) {
    add(this.svg, "path", { class: "grid", d: `M${this.left} ${y}h${this.width}` });
    add(this.svg, "text", { x: this.left - 5, y: y + 4, "text-anchor": "end" }, text);
  }

  #drawBlocking(top, floor) {
    const { svg, data } = this;
    const series = this.runs.map((run) => run.counts.map((_, bin) => run.blocking(bin)));
    const most = roundUp(Math.max(...series.flat(), 0) || 0.01);
    const y = (share) => floor - ((floor - top) * share) / most;
    for (const share of [0, most / 2, most]) this.#tick(y(share), percentText(share));
    series.forEach((shares, number) => {
      // A bin with no calls has no blocking, so the line breaks there.
      const steps = shares.map((share, bin) => {
        if (share === null) return "";
        const [from, to] = [this.#x(data.edges[bin]), this.#x(data.edges[bin + 1])];
        const [before, after] = [shares[bin - 1], shares[bin + 1]].map(Number.isFinite);
        return `${before ? "" : `M${from} ${y(share)}`}L${(from + to) / 2} ${y(share)}${after ? "" : `H${to}`}`;
      });
      add(svg, "path", { class: `curve run-${number + 1}`, d: steps.join("") });
    });
    return add(
      svg,
      "text",
      { x: this.left + 6, y: top + 13 },
      `Calls blocked, in each ${spanText(data.edges[1])}`,
    );
  }

  #drawOffered(top, floor) {
    const { svg, data } = this;
    const [run] = this.runs;
    const rates = run.counts.map(
      (_, bin) => (1000 * run.offered(bin)) / (data.edges[bin + 1] - data.edges[bin] || Infinity),
    );
    const most = Math.max(...rates) || 1;
    const steps = rates.map(
      (rate, bin) => `V${floor - ((floor - top) * rate) / most}H${this.#x(data.edges[bin + 1])}`,
    );
    add(svg, "path", { class: "offered", d: `M${this.left} ${floor}${steps.join("")}V${floor}Z` });
    this.#tick(top, numberText(+most.toPrecision(2)));
    this.#tick(floor, "0");
    return add(svg, "text", { x: this.left + 6, y: floor - 4 }, "Calls offered a second");
  }

  draw(time) {
    const x = this.#x(time);
    set(this.future, { x, width: this.left + this.width + 2 - x });
    set(this.cursor, { x1: x, x2: x });
  }
}
