// One recorded run: its calls, and the state of its groups at any time. It simulates nothing.

class Run {
  constructor(data, stored) {
    const { calls, ...summary } = stored;
    Object.assign(this, summary, { data, earlier: calls.earlier });
    const routes = new Map(Object.entries(calls.routes).map(([n, r]) => [+n, this.#route(r)]));
    const ways = calls.ways.map((way) => this.#way(way, routes));
    let start = 0;
    this.calls = calls.gap.map((gap, number) => {
      const duration = calls.duration[number];
      start += gap;
      return { number, start, duration, end: start + duration, way: ways[calls.way[number]] };
    });
    for (const [number, end] of calls.dropped)
      Object.assign(this.calls[number], { end, dropped: true });

    // What the page lists and steps through: each attempt, and each drop, in order of time.
    const attempts = this.calls
      .slice(this.earlier)
      .map((call) => ({ time: call.start, kind: call.way.kind, call }));
    const drops = calls.dropped.map(([number, time]) => ({
      time,
      kind: "dropped",
      call: this.calls[number],
    }));
    this.moments = [...drops, ...attempts].sort((a, b) => a.time - b.time);
    this.moments.forEach((moment, place) => (moment.place = place));
    this.times = this.moments.map((moment) => moment.time);
    this.ofKind = { all: this.moments };
    this.places = { all: this.moments.map((moment) => moment.place) };
    for (const kind of KINDS) {
      this.ofKind[kind] = this.moments.filter((moment) => moment.kind === kind);
      this.places[kind] = this.ofKind[kind].map((moment) => moment.place);
    }
  }

  #route([rank, ...switches]) {
    const groups = switches.slice(1).map((to, hop) => this.data.groupBetween(switches[hop], to));
    return { rank, switches, groups };
  }

  #way([origin, destination, number, gapped, ...tried], routes) {
    const route = routes.get(number);
    const kind = !route ? "blocked" : route.rank ? "overflow" : "direct";
    const tries = tried.map(([asked, resource, busy, capacity]) => {
      return {
        route: routes.get(asked),
        refusal: resource === undefined ? null : { resource, busy, capacity },
      };
    });
    return { origin, destination, route, gapped, kind, tries };
  }

  /** How many moments have passed at `time`. */
  passed(time) {
    return countUpTo(this.times, time);
  }

  /** How many of the first `passed` moments are of a kind. */
  count(kind, passed) {
    return countUpTo(this.places[kind], passed - 1);
  }

  /** This run's record of a call of the `other` run. A redial may have none. */
  twin(call, other) {
    const same = (each) =>
      each.start === call.start &&
      each.duration === call.duration &&
      each.way.origin === call.way.origin &&
      each.way.destination === call.way.destination;
    return this.calls.filter(same)[other.calls.filter(same).indexOf(call)];
  }

  blocking(bin) {
    const offered = this.offered(bin);
    return offered ? this.counts[bin][2] / offered : null;
  }

  offered(bin) {
    const [direct, overflow, blocked] = this.counts[bin];
    return direct + overflow + blocked;
  }

  /** Counts so far and each drawn group's trunks: exact while there are calls, else by bin. */
  state(time, passed) {
    const done = countUpTo(this.data.edges, time) - 1;
    const bin = Math.min(done, this.counts.length - 1);
    const exact = time < this.data.callsUntil;
    const sum = (column) =>
      this.counts.slice(0, done).reduce((total, row) => total + row[column], 0);
    const counts = KINDS.map((kind, column) => [
      kind,
      exact ? this.count(kind, passed) : sum(column),
    ]);
    const groups = exact ? this.#exactGroups(time, passed) : this.#meanGroups(bin);
    return { time, passed, bin, exact, groups, counts: Object.fromEntries(counts) };
  }

  #exactGroups(time, passed) {
    const trunks = [...this.data.trunks];
    for (const [at, group, size] of this.data.changes) if (at <= time) trunks[group] = size;
    const [busy, overflow] = [new Int32Array(trunks.length), new Int32Array(trunks.length)];
    const started = this.earlier + passed - this.count("dropped", passed);
    for (let number = 0; number < started; number++) {
      const { end, way } = this.calls[number];
      if (end <= time || !way.route) continue;
      for (const group of way.route.groups) {
        busy[group] += 1;
        if (way.route.rank) overflow[group] += 1;
      }
    }
    return this.data.rows.map((group) => ({
      busy: busy[group],
      overflow: overflow[group],
      trunks: trunks[group],
    }));
  }

  #meanGroups(bin) {
    return this.means.size.map((size, row) => {
      const mean = (name) => (size * this.means[name][row][bin]) / 100;
      return { busy: mean("busy"), overflow: mean("overflow"), trunks: mean("trunks") };
    });
  }
}
