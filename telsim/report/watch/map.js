// The network: groups shaded by occupancy, recent calls in flight, and the chosen call's routes.

const MOST_MARKS = 80;
const MOST_NAMES = 40;
const LONGEST_NAME = 14;

class NetworkMap {
  constructor(svg, run, player) {
    Object.assign(this, { svg, run, data: run.data });
    svg.addEventListener("pointerdown", ({ target }) => {
      const { moment, row } = target.dataset;
      if (moment) player.choose(run, run.moments[moment].call);
      else if (player.choice) player.choose(null, null);
      else if (row) player.onGroupClick?.(this.data.rows[row]);
    });
    svg.addEventListener("pointerover", ({ target }) => {
      if (target.dataset.row) player.chooseGroup(+target.dataset.row);
    });
  }

  layOut() {
    const { svg, data } = this;
    const { width, height } = svg.getBoundingClientRect();
    svg.replaceChildren();
    this.scale = rem() / 14;
    // The note at the foot has a line of its own.
    this.middle = [width / 2, (height - rem()) / 2];
    this.points = this.#fit();
    const [targets, links] = [add(svg, "g"), add(svg, "g", { class: "links" })];
    this.story = add(svg, "g");
    this.outages = add(svg, "g");
    const thickest = this.scale * Math.min(Math.max(20 / Math.sqrt(data.rows.length), 1.2), 7);
    const most = Math.max(...data.rows.map((group) => data.trunks[group]), 1);
    this.apart = 1.3 * thickest;
    // Drawn last to first, so that in a large network the busiest groups lie on top.
    this.links = data.rows.map((group, row) => {
      const ends = data.groups[group];
      const thickness = thickest * Math.max(Math.sqrt(data.trunks[group] / most), 0.4);
      const line = { d: this.#line(ends), "data-row": row };
      const link = add(links, "g", { class: "link" });
      add(link, "path", { ...line, "stroke-width": thickness });
      if (data.oneWay[group]) this.#drawArrow(link, ends, thickness, row);
      add(targets, "path", { ...line, class: "target" });
      links.prepend(link);
      return link;
    });
    this.#drawSwitches();
    this.marks = add(svg, "g");
    this.names = add(svg, "g");
    // Above the names, which cannot always keep clear of them.
    this.refusals = add(svg, "g");
    this.namedFor = undefined;
    this.note = add(svg, "text", { class: "note", x: 0, y: height - 3 });
  }

  #fit() {
    const { places, switches } = this.data;
    const [width, height] = this.middle.map((half) => 2 * half);
    const brief = switches.every((name) => name.length < 3);
    const margin = brief ? 2 * rem() : Math.min(3 * rem(), width / 10);
    const rooms = [width - 2 * margin, height - 3.9 * rem()].map((room) => Math.max(room, 1));
    const spans = [0, 1].map((axis) => {
      const values = places.map((place) => place[axis]);
      return [Math.min(...values), Math.max(...values)];
    });
    const scales = spans.map(([low, high], axis) => rooms[axis] / (high - low));
    // A little stretching fills the panel without making the network hard to recognise.
    const [across, down] = scales.map((scale) => Math.min(scale, 2 * Math.min(...scales)));
    const [middleX, middleY] = spans.map(([low, high]) => (low + high) / 2);
    return places.map(([x, y]) => [
      width / 2 + across * (x - middleX),
      height / 2 - down * (y - middleY),
    ]);
  }

  #drawArrow(link, ends, thickness, row) {
    const [[x, y], [toX, toY]] = this.#hop(...ends);
    const turn = (Math.atan2(toY - y, toX - x) * 180) / Math.PI;
    const size = 2 + 1.2 * thickness;
    const transform = `translate(${this.#along(ends, 0.72).at(-1)}) rotate(${turn})`;
    const d = `M${size} 0L${-size} ${size}V${-size}Z`;
    add(link, "path", { class: "arrow", d, transform, "data-row": row });
  }

  #drawSwitches() {
    const { svg, data, points } = this;
    const r = this.scale * (points.length <= 16 ? 7 : points.length <= MOST_NAMES ? 3.5 : 2);
    points.forEach(([x, y], number) => {
      const half = Math.max(1.15 * r, 5);
      const square = { x: x - half, y: y - half, width: 2 * half, height: 2 * half };
      const shape = data.tandems[number]
        ? add(svg, "rect", { ...square, class: "switch tandem" })
        : add(svg, "circle", { cx: x, cy: y, r, class: "switch" });
      add(shape, "title", {}, data.switches[number]);
    });
    this.radius = r;
  }

  /** Name the switches on the routes of `way`, then the tandems, then the rest if there is room. */
  #drawNames(way) {
    const { data, points } = this;
    if (this.namedFor === way) return;
    this.namedFor = way;
    this.names.replaceChildren();
    const room = (4 * this.middle[0] * this.middle[1]) / (3.3 * rem()) ** 2;
    const passed = way?.tries.flatMap(({ route }) => route.switches) ?? [];
    const first = way ? [way.origin, way.destination, ...passed] : [];
    const tandems = [...points.keys()].filter((number) => data.tandems[number]);
    const others = points.length <= Math.max(Math.min(room, MOST_NAMES), 16) ? points.keys() : [];
    const [boxes, signs] = [[], way ? this.#refusalPlaces(way) : []];
    for (const number of new Set([...first, ...tandems, ...others])) {
      const name = shortened(data.switches[number], LONGEST_NAME);
      const label = add(this.names, "text", { "text-anchor": "middle" }, name);
      const isClear = (place) => {
        const box = set(label, place).getBBox();
        const overlaps = (other) =>
          Math.abs(other.y - box.y) < 0.95 * rem() &&
          other.x < box.x + box.width + 3 &&
          box.x < other.x + other.width + 3;
        return !boxes.some(overlaps);
      };
      const signsUnder = (place) => {
        const { x, y, width, height } = set(label, place).getBBox();
        const apart = ([a, b]) => Math.max(x - a, a - x - width, y - b, b - y - height);
        return signs.filter((sign) => apart(sign) < 4 * this.scale).length;
      };
      const places = this.#labelPlaces(label, points[number]);
      if (places.sort((a, b) => signsUnder(a) - signsUnder(b)).some(isClear))
        boxes.push(label.getBBox());
      else label.remove();
    }
  }

  /** Outwards, clear of the groups, or else inwards. A long name fits only above or below. */
  #labelPlaces(label, [x, y]) {
    const r = this.radius + 2;
    const half = label.getComputedTextLength() / 2;
    const edge = this.middle[0] - Math.abs(x - this.middle[0]);
    const dx = half < 1.1 * rem() && edge > 2 * half + r ? (x - this.middle[0]) / 1.6 : 0;
    const dy = y - this.middle[1] - 0.01;
    return [1, -1].map((side) => {
      const reach = side * Math.hypot(dx, dy);
      return {
        x: Math.min(Math.max(x + ((r + half + 5) * dx) / reach, half), 2 * this.middle[0] - half),
        y: y + 0.35 * rem() + ((r + 0.75 * rem()) * dy) / reach,
      };
    });
  }

  /** The ends of a hop. Two opposite one-way groups lie side by side, each keeping to the right. */
  #hop(from, to) {
    const ends = [this.points[from], this.points[to]];
    const [there, back] = [this.data.groupBetween(from, to), this.data.groupBetween(to, from)];
    if (there === undefined || back === undefined || there === back) return ends;
    const [dx, dy] = [0, 1].map((axis) => ends[1][axis] - ends[0][axis]);
    const shift = this.apart / (Math.hypot(dx, dy) || 1);
    return ends.map(([x, y]) => [x - shift * dy, y + shift * dx]);
  }

  #hops(switches) {
    return switches.slice(1).map((to, hop) => this.#hop(switches[hop], to));
  }

  #line(switches) {
    return polyline(this.#hops(switches).flat());
  }

  /** The points from the first of `switches` to a `share` of the way to the last. */
  #along(switches, share) {
    const hops = this.#hops(switches);
    const hop = Math.min(Math.floor(share * hops.length), hops.length - 1);
    const [from, to] = hops[hop];
    const tip = from.map((at, axis) => at + (share * hops.length - hop) * (to[axis] - at));
    return [...hops.slice(0, hop).flat(), from, tip];
  }

  #symbol(parent, name, [x, y], attributes = {}) {
    const transform = `translate(${x} ${y}) scale(${this.scale})`;
    add(parent, "use", { href: `#${name}`, class: `${name}-sign`, transform, ...attributes });
  }

  draw(state, { life, follow, chosen }) {
    this.outages.replaceChildren();
    state.groups.forEach(({ busy, trunks }, row) => {
      this.links[row].classList.toggle("failed", !trunks);
      set(this.links[row], { color: `rgb(${busyColour(trunks ? (100 * busy) / trunks : 0)})` });
      if (trunks) return;
      const middle = this.#along(this.data.groups[this.data.rows[row]], 0.5).at(-1);
      this.#symbol(this.outages, "outage", middle, { "data-row": row });
    });
    this.svg.classList.toggle("explaining", Boolean(chosen));
    this.#drawNames(chosen?.way ?? null);
    this.story.replaceChildren();
    this.marks.replaceChildren();
    this.refusals.replaceChildren();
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
    if (kind === "blocked")
      return this.#symbol(this.marks, "refused", [x, y], { "data-moment": place });
    // A wide call is drawn larger.
    const size = this.scale * Math.min(way.callClass.width ** 0.35, 2);
    add(this.marks, "path", {
      class: `mark ${kind}`,
      d: SHAPES[kind],
      transform: `translate(${x} ${y + (kind === "dropped" ? 30 * age * age : 0)}) scale(${size})`,
      "data-moment": place,
    });
  }

  #drawStory({ origin, destination, route, kind, tries }) {
    const { story, refusals } = this;
    for (const each of tries.filter(({ refusal }) => refusal))
      add(story, "path", { class: "tried", d: this.#line(each.route.switches) });
    if (route) {
      add(story, "path", { class: "casing", d: this.#line(route.switches) });
      add(story, "path", { class: `taken ${kind}`, d: this.#line(route.switches) });
    }
    for (const [cx, cy] of [this.points[origin], this.points[destination]])
      add(story, "circle", { cx, cy, r: 1.4 * this.radius + 2, class: `end ${kind}` });
    for (const place of this.#refusalPlaces({ tries })) this.#symbol(refusals, "refused", place);
  }

  #refusalPlaces({ tries }) {
    const refused = tries.filter((each) => each.refusal);
    const routes = new Map(refused.map(({ route, refusal }) => [refusal.resource, route]));
    return [...routes].map(([resource, route]) => {
      const hop = route.groups.indexOf(resource);
      if (hop < 0) return this.points[resource - this.data.groups.length];
      // Short of the group's middle, where the sign of an outage stands.
      return this.#along(route.switches.slice(hop, hop + 2), 0.28).at(-1);
    });
  }
}
