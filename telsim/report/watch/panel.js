// One run's part of the page: its counts, its pictures, its latest calls and the chosen one.

const LISTED = 9;

class Panel {
  constructor(section, run, player) {
    Object.assign(this, { run, find: (selector) => section.querySelector(selector) });
    this.pictures = [
      new NetworkMap(this.find(".map"), run, player),
      new Bars(this.find(".bars"), run, player),
      new HeatMap(this.find(".heat"), run, player),
    ];
    this.find(".bin").textContent = `in this ${spanText(run.data.edges[1])}`;
    this.listed = [];
    this.buttons = Array.from({ length: LISTED }, (_, row) => {
      const button = add(add(this.find(".latest"), "li"), "button", { type: "button" });
      // The list moves while the replay plays, so a press takes effect before the release.
      for (const type of ["pointerdown", "click"]) {
        button.addEventListener(type, () => player.choose(run, this.listed[row].call));
      }
      return button;
    });
  }

  layOut() {
    for (const picture of this.pictures) picture.layOut();
  }

  draw(state, view) {
    const { run } = this;
    for (const picture of this.pictures) picture.draw(state, view);
    const { direct, overflow, blocked } = state.counts;
    const offered = direct + overflow + blocked;
    const show = (name, text) => (this.find(`[data-count=${name}]`).textContent = text);
    for (const kind of KINDS) show(kind, numberText(state.counts[kind]));
    show("blocking", percentText(offered ? blocked / offered : null));
    show("now", percentText(run.blocking(state.bin)));
    this.find(".reading").textContent =
      view.row === null
        ? "Each bar is a group’s trunks. Point at one for its numbers."
        : groupText(run, view.row, state);
    this.#list(state, view);
    this.#tell(state, view);
  }

  #list({ exact, passed }, { follow, chosen }) {
    const { run } = this;
    const count = exact ? run.count(follow, passed) : 0;
    this.listed = run.ofKind[follow].slice(Math.max(count - LISTED, 0), count).reverse();
    this.buttons.forEach((button, row) => {
      const moment = this.listed[row];
      button.parentNode.hidden = !moment;
      if (!moment) return;
      const words = `${clockText(run.data, moment.time)} ${pairName(run.data, moment.call.way)}`;
      const label = `${moment.kind}: ${words}`;
      set(button, { "aria-pressed": moment.call === chosen });
      if (button.title === label) return;
      set(button, { title: label, "aria-label": label }).replaceChildren();
      add(button, "b", { class: moment.kind }, SIGNS[moment.kind]);
      button.append(
        `${clockText(run.data, moment.time)} ${pairName(run.data, moment.call.way, 8)}`,
      );
    });
  }

  #tell({ exact }, { chosen, choosing }) {
    let hint = "Click a call, in the list or on the map, to see the routes that it tried.";
    if (choosing) hint = "This run did not have that call.";
    if (!exact)
      hint = `Single calls were kept until ${clockText(this.run.data, this.run.data.callsUntil)}.`;
    // Left alone unless it changes, or a screen reader would repeat it.
    if (this.told === (chosen ?? hint)) return;
    this.told = chosen ?? hint;
    const box = this.find(".story");
    box.replaceChildren();
    if (chosen) tellStory(box, this.run, chosen);
    else add(box, "p", { class: "quiet" }, hint);
  }
}
