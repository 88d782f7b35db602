// The heat map: a row for each group, and a column for each bin of time.

class HeatMap {
  constructor(figure, run, player) {
    Object.assign(this, { run, data: run.data });
    [this.svg, this.canvas, this.cursor] = figure.querySelector(".plot").children;
    const { data, canvas } = this;
    const order = data.named ? "" : ", busiest first";
    figure.querySelector("figcaption").textContent =
      `Trunks busy on each group${order}, averaged over ${spanText(data.edges[1])}`;
    this.#paint();
    const pointed = ({ offsetY }) =>
      Math.min(
        Math.max(Math.floor((offsetY / canvas.clientHeight) * data.rows.length), 0),
        data.rows.length - 1,
      );
    canvas.addEventListener("pointermove", (event) => {
      const row = pointed(event);
      canvas.title = groupName(data, data.rows[row]);
      player.chooseGroup(row);
    });
    canvas.addEventListener("pointerdown", ({ offsetX }) =>
      player.seek((offsetX / this.width) * data.length),
    );
  }

  #paint() {
    const { busy, trunks } = this.run.means;
    const image = new ImageData(this.run.counts.length, busy.length);
    busy.forEach((row, y) =>
      row.forEach((share, x) => {
        // A group out of service is left clear, and the stripes behind it show.
        if (trunks[y][x])
          image.data.set(
            [...busyColour((100 * share) / trunks[y][x]), 255],
            4 * (y * image.width + x),
          );
      }),
    );
    set(this.canvas, { width: image.width, height: image.height })
      .getContext("2d")
      .putImageData(image, 0, 0);
  }

  layOut() {
    const { svg, data } = this;
    const rows = data.rows.length;
    // Whole pixels for each row, so that none is skipped.
    const pitch = data.named ? (rows > 20 ? 10 : 14) : Math.max(Math.floor(400 / rows), 1);
    const every = data.named ? 1 : Math.ceil(16 / pitch);
    const names = data.rows.map((group, row) => (row % every ? "" : shortGroupName(data, group)));
    svg.replaceChildren();
    set(svg, { height: rows * pitch + 20 });
    this.left = Math.max(...names.map((name) => 6 * name.length + 10), 26);
    this.width = svg.getBoundingClientRect().width - this.left;
    names.forEach((name, row) => {
      const y = Math.max((row + 0.5) * pitch + 3.5, 8);
      if (name) add(svg, "text", { x: this.left - 4, y, "text-anchor": "end" }, name);
    });
    timeAxis(svg, data, this.left, this.width, rows * pitch);
    // The last bin may be short, so its column runs off the edge.
    const wide = (this.width * this.run.counts.length * data.edges[1]) / data.length;
    const height = `${rows * pitch}px`;
    Object.assign(this.canvas.style, { left: `${this.left}px`, width: `${wide}px`, height });
    this.cursor.style.height = height;
  }

  draw({ time }) {
    this.cursor.style.left = `${this.left + (this.width * time) / this.data.length}px`;
  }
}
