// Times, numbers, and what happened to a call, in words.

function clockText(data, time, decimals = 0) {
  const ms = time + data.clock;
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  const fraction = decimals
    ? "." +
      String(Math.floor(ms % 1000))
        .padStart(3, "0")
        .slice(0, decimals)
    : "";
  return `${Math.floor(ms / 3.6e6)}:${two(ms / 6e4)}:${two(ms / 1000)}${fraction}`;
}

function spanText(ms) {
  const [size, unit] = ms >= 7.2e6 ? [3.6e6, "h"] : ms >= 1.2e5 ? [6e4, "min"] : [1000, "s"];
  return `${+(ms / size).toFixed(1)} ${unit}`;
}

const numberText = (value) => value.toLocaleString("en-US");
const percentText = (share) => (share === null ? "–" : `${+(100 * share).toPrecision(3)}%`);
const plural = (count, noun) => `${numberText(count)} ${noun}${count === 1 ? "" : "s"}`;
const groupName = (data, group) => data.groups[group].map((end) => data.switches[end]).join("–");
const shortGroupName = (data, group) =>
  data.groups[group].map((end) => shortened(data.switches[end], 8)).join("–");
const routeName = (data, route) =>
  route.switches.map((number) => data.switches[number]).join(" › ");
const pairName = (data, { origin, destination }, most = Infinity) =>
  [origin, destination].map((end) => shortened(data.switches[end], most)).join(" to ");

function groupText(run, row, state) {
  const { data } = run;
  const group = data.rows[row];
  const { busy, overflow, trunks } = state.groups[row];
  const name = groupName(data, group);
  if (!trunks && !busy) return `${name} has no trunks in service.`;
  const reserved = `${numberText(run.reserved[group])} reserved`;
  if (state.exact || !trunks) {
    const held = `${numberText(busy)} of ${plural(trunks, "trunk")} busy`;
    return `${name}: ${held}, ${numberText(overflow)} with overflow calls; ${reserved}.`;
  }
  const share = (part) => `${Math.round((100 * part) / trunks)}%`;
  const held = `${share(busy)} of ${plural(Math.round(trunks), "trunk")} busy on average`;
  return `${name}: ${held}, ${share(overflow)} with overflow calls; ${reserved}.`;
}

function refusalText(run, { resource, busy, capacity }) {
  const { data } = run;
  if (resource >= data.groups.length) {
    return `switch ${data.switches[resource - data.groups.length]} is at its limit of ${plural(capacity, "call")}`;
  }
  const name = groupName(data, resource);
  if (!capacity) return `${name} has no trunks in service`;
  if (busy >= capacity) return `${name} is full (${numberText(busy)} of ${numberText(capacity)})`;
  const protectedCalls = data.protect === "first" ? "first-route" : "one-link";
  return `${name} has ${numberText(capacity - busy)} free, reserved for ${protectedCalls} calls`;
}

function tryText(run, way, { route, refusal }) {
  if (refusal) return refusalText(run, refusal);
  return route === way.route ? "taken" : "had room, but the policy passed it over";
}

function outcomeText(run, call) {
  const { data } = run;
  const { route, gapped, tries } = call.way;
  if (gapped) return "Blocked by call gapping, before any route was tried.";
  if (!route)
    return tries.length
      ? `Blocked after trying ${plural(tries.length, "route")}.`
      : "Blocked, with no route tried.";
  const links = route.groups.length;
  const how = route.rank ? "Overflowed to" : links === 1 ? "Went direct," : "Took its first route,";
  const ending = call.dropped ? ` A failure dropped it at ${clockText(data, call.end)}.` : "";
  return `${how} ${routeName(data, route)}, and held ${plural(links, "trunk")}.${ending}`;
}

function tellStory(box, run, call) {
  const { data } = run;
  const when = `at ${clockText(data, call.start, 3)}, for ${spanText(call.duration)}`;
  add(
    box,
    "h3",
    {},
    `${pairName(data, call.way)} ${call.number < run.earlier ? "during the warm-up" : when}`,
  );
  add(box, "p", { class: "outcome" }, outcomeText(run, call));
  const list = add(box, "ol");
  for (const each of call.way.tries) {
    const item = add(list, "li");
    add(item, "b", {}, routeName(data, each.route));
    add(item, "span", {}, `: ${tryText(run, call.way, each)}`);
  }
}
