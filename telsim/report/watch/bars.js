// A bar for each group: direct calls, overflow calls, idle trunks, and the reserved band on top.

class Bars {
  constructor(svg, run, player) {
    Object.assign(this, { svg, run, data: run.data });
    const rows = run.data.rows.length;
    svg.addEventListener("pointermove", ({ clientX }) => {
      const row = Math.floor((clientX - svg.getBoundingClientRect().left - this.left) / this.pitch);
      if (row >= 0 && row < rows) player.chooseGroup(row);
    });
    svg.addEventListener("keydown", (event) => {
      const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!move) return;
      event.stopPropagation();
      player.chooseGroup(((player.row ?? (move > 0 ? -1 : 0)) + move + rows) % rows);
    });
  }

  layOut() {
    const { svg, data } = this;
    const names = data.named ? data.rows.map((group) => shortGroupName(data, group)) : [];
    const below = Math.max(...names.map((name) => 6 * name.length + 8), 18);
    svg.style.setProperty("--below", `${below}px`);
    const { width, height } = svg.getBoundingClientRect();
    svg.replaceChildren();
    this.left = 38;
    this.pitch = Math.min((width - this.left) / data.rows.length, 70);
    this.floor = height - below;
    this.tall = this.floor - 6;
    for (const share of [0, 0.5, 1]) {
      add(
        svg,
        "text",
        { x: this.left - 4, y: this.floor - share * this.tall + 3, "text-anchor": "end" },
        percentText(share),
      );
    }
    const gap = this.pitch > 5 ? this.pitch / 6 : 0;
    this.bars = data.rows.map((_, row) => {
      const bar = add(svg, "g", { "data-row": row, "shape-rendering": "crispEdges" });
      const place = { x: this.left + row * this.pitch + gap / 2, width: this.pitch - gap };
      const parts = ["idle", "lost", "direct", "overflow", "reserved"];
      return Object.fromEntries(
        parts.map((part) => [part, add(bar, "rect", { class: part, ...place })]),
      );
    });
    names.forEach((name, row) => {
      const transform = `translate(${this.left + (row + 0.5) * this.pitch + 3.5} ${this.floor + 4}) rotate(-90)`;
      add(svg, "text", { transform, "text-anchor": "end" }, name);
    });
    if (!data.named)
      add(
        svg,
        "text",
        { x: this.left, y: height - 4 },
        `${plural(data.rows.length, "group")}, busiest first`,
      );
    this.frame = add(svg, "rect", { class: "chosen", y: 4, width: this.pitch });
  }

  draw(state, { row: chosen }) {
    const { run, data } = this;
    state.groups.forEach(({ busy, overflow, trunks }, row) => {
      const group = data.rows[row];
      const size = Math.max(data.trunks[group], trunks, busy);
      const unit = size ? this.tall / size : 0;
      const span = (part, from, to) =>
        set(this.bars[row][part], { y: this.floor - to * unit, height: (to - from) * unit });
      span("idle", 0, trunks);
      span("lost", Math.max(trunks, busy), size);
      span("direct", 0, busy - overflow);
      span("overflow", busy - overflow, busy);
      span("reserved", Math.max(trunks - run.reserved[group], 0), trunks);
    });
    set(this.frame, {
      x: this.left + (chosen ?? 0) * this.pitch,
      height: chosen === null ? 0 : this.tall + 4,
    });
  }
}
