// The network: groups shaded by occupancy, recent calls in flight, and the chosen call's routes.

const MOST_MARKS = 80;
const MOST_NAMES = 40;

class NetworkMap {
  constructor(svg, run, player) {
    Object.assign(this, { svg, run, data: run.data });
    svg.addEventListener("pointerdown", ({ target }) => {
      if (target.dataset.moment) player.choose(run, run.moments[target.dataset.moment].call);
      else if (player.choice) player.choose(null, null);
    });
    svg.addEventListener("pointerover", ({ target }) => {
      if (target.dataset.row) player.chooseGroup(+target.dataset.row);
    });
  }

  layOut() {
    const { svg, data } = this;
    const { width, height } = svg.getBoundingClientRect();
    svg.replaceChildren();
    // The note at the foot has a line of its own.
    this.middle = [width / 2, (height - 12) / 2];
    this.points = this.#fit();
    const links = add(svg, "g", { class: "links" });
    const thickest = Math.min(Math.max(22 / Math.sqrt(data.rows.length), 1.6), 8);
    const most = Math.max(...data.rows.map((group) => data.trunks[group]), 1);
    // Drawn last to first, so that in a large network the busiest groups lie on top.
    this.links = data.rows.map((group, row) => {
      const d = this.#line(data.groups[group]);
      const thickness = thickest * Math.max(Math.sqrt(data.trunks[group] / most), 0.4);
      const link = add(links, "path", {
        d,
        class: "link",
        "stroke-width": thickness,
        "data-row": row,
      });
      links.prepend(link);
      return link;
    });
    this.story = add(svg, "g");
    this.#drawSwitches();
    this.marks = add(svg, "g");
    this.note = add(svg, "text", { class: "note", x: 0, y: height - 3 });
  }

  #fit() {
    const { places, switches } = this.data;
    const [width, height] = this.middle.map((half) => 2 * half);
    const longest = Math.min(Math.max(...switches.map((name) => name.length)), 14);
    const rooms = [width - 2 * Math.max(4.5 * longest + 18, 30), height - 50];
    const spans = [0, 1].map((axis) => {
      const values = places.map((place) => place[axis]);
      return [Math.min(...values), Math.max(...values)];
    });
    const scales = spans.map(([low, high], axis) => rooms[axis] / (high - low));
    // A little stretching fills a wide panel without making the network hard to recognise.
    const [across, down] = scales.map((scale) => Math.min(scale, 1.6 * Math.min(...scales)));
    const [middleX, middleY] = spans.map(([low, high]) => (low + high) / 2);
    return places.map(([x, y]) => [
      width / 2 + across * (x - middleX),
      height / 2 - down * (y - middleY),
    ]);
  }

  #drawSwitches() {
    const { svg, data, points } = this;
    const r = points.length <= 16 ? 7 : points.length <= MOST_NAMES ? 4.5 : 2.5;
    points.forEach(([cx, cy], number) =>
      add(add(svg, "circle", { cx, cy, r, class: "switch" }), "title", {}, data.switches[number]),
    );
    if (points.length > MOST_NAMES) return;
    const boxes = [];
    points.forEach(([x, y], number) => {
      const label = add(
        svg,
        "text",
        { "text-anchor": "middle" },
        shortened(data.switches[number], 14),
      );
      // Outwards, clear of the groups; a long name fits only above or below.
      const half = label.getComputedTextLength() / 2;
      const [dx, dy] = [half < 16 ? (x - this.middle[0]) / 1.6 : 0, y - this.middle[1] - 0.01];
      const reach = Math.hypot(dx, dy);
      set(label, { x: x + ((r + half + 5) * dx) / reach, y: y + 4.5 + ((r + 10) * dy) / reach });
      const box = label.getBBox();
      const overlaps = (other) =>
        Math.abs(other.y - box.y) < 12 &&
        other.x < box.x + box.width &&
        box.x < other.x + other.width;
      if (boxes.some(overlaps)) label.remove();
      else boxes.push(box);
    });
  }

  #line(switches) {
    return polyline(switches.map((number) => this.points[number]));
  }

  /** The points from the first of `switches` to a `share` of the way to the last. */
  #along(switches, share) {
    const points = switches.map((number) => this.points[number]);
    const hops = share * (points.length - 1);
    const hop = Math.min(Math.floor(hops), points.length - 2);
    const tip = points[hop].map(
      (from, axis) => from + (hops - hop) * (points[hop + 1][axis] - from),
    );
    return [...points.slice(0, hop + 1), tip];
  }

  draw(state, { life, follow, chosen }) {
    state.groups.forEach(({ busy, trunks }, row) => {
      this.links[row].classList.toggle("failed", !trunks);
      set(this.links[row], { stroke: `rgb(${busyColour(trunks ? (100 * busy) / trunks : 0)})` });
    });
    this.svg.classList.toggle("explaining", Boolean(chosen));
    this.story.replaceChildren();
    this.marks.replaceChildren();
    this.note.textContent = state.exact ? "" : `Averages over ${spanText(this.data.edges[1])}`;
    if (chosen) this.#drawStory(chosen.way);
    else if (state.exact) this.#drawMarks(state, life, follow);
  }

  #drawMarks({ time, passed }, life, follow) {
    const { run } = this;
    const [first, last] = [run.count(follow, run.passed(time - life)), run.count(follow, passed)];
    // A power of two, so that a call in flight seldom vanishes when the rate changes.
    const every = 2 ** Math.max(Math.ceil(Math.log2((last - first) / MOST_MARKS)), 0);
    if (every > 1) this.note.textContent = `1 call in ${numberText(every)} is drawn`;
    for (let number = Math.ceil(first / every) * every; number < last; number += every) {
      const moment = run.ofKind[follow][number];
      const cutOff = moment.call.dropped && moment.call.end <= time;
      if (moment.kind === "dropped" || !cutOff) this.#drawMark(moment, (time - moment.time) / life);
    }
  }

  #drawMark({ kind, place, call: { way } }, age) {
    const switches = (way.route ?? way.tries[0]?.route)?.switches ?? [way.origin, way.destination];
    // A blocked call gets a little way out of its switch, and a dropped one falls from its route.
    const share = {
      blocked: 0.08 + 0.17 * Math.min(3 * age, 1),
      dropped: 0.1 + ((place * 0.618) % 1) * 0.8,
    };
    const points = this.#along(switches, share[kind] ?? 0.06 + 0.88 * age);
    const [x, y] = points.at(-1);
    if (kind === "overflow")
      this.marks.prepend(add(this.marks, "path", { class: "trail", d: polyline(points) }));
    const transform = `translate(${x} ${y + (kind === "dropped" ? 30 * age * age : 0)})`;
    // A cross alone would be lost on the dark groups that cause it, and hard to click.
    if (kind === "blocked")
      add(this.marks, "circle", { class: "stop", r: 8, transform, "data-moment": place });
    add(this.marks, "path", {
      class: `mark ${kind}`,
      d: SHAPES[kind],
      transform,
      "data-moment": place,
    });
  }

  #drawStory({ origin, destination, route, kind, tries }) {
    const { story, marks, data } = this;
    this.note.textContent = "Click the map to see all calls again";
    const refused = tries.filter((each) => each.refusal);
    for (const each of refused)
      add(story, "path", { class: "refused", d: this.#line(each.route.switches) });
    if (route) {
      add(story, "path", { class: "casing", d: this.#line(route.switches) });
      add(story, "path", { class: `taken ${kind}`, d: this.#line(route.switches) });
    }
    for (const end of [origin, destination]) {
      add(marks, "circle", { cx: this.points[end][0], cy: this.points[end][1], r: 7, class: kind });
    }
    for (const resource of new Set(refused.map((each) => each.refusal.resource))) {
      const ends = data.groups[resource];
      const [x, y] = ends
        ? this.#along(ends, 0.5).at(-1)
        : this.points[resource - data.groups.length];
      add(marks, "circle", { class: "stop", cx: x, cy: y, r: 8 });
      add(marks, "path", { d: SHAPES.blocked, transform: `translate(${x} ${y})` });
    }
  }
}
