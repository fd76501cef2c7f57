// All that a report knows of the chosen site.
function facts(rows, attributes = {}) {
  const row = ([name, value]) => html("tr", {}, html("th", { scope: "row" }, name), html("td", { class: "number" }, digits(value)));
  const table = html("table", { class: "facts", ...attributes });
  rows.forEach((each) => table.append(row(each)));
  return table;
}

const ends = ({ lower, upper }) => (lower === upper ? [] : [["lower", lower], ["upper", upper]]);

// The node's cone, and in it a shortest way to the output that the reader chose, or else to the nearest of those at which
// the site fails most often.
function pathsOf(node) {
  const outputs = node.site ? [...outputsOf(node.site)] : [];
  const most = outputs.reduce((best, [, epp]) => Math.max(best, epp), 0);
  const asked = outputs.filter(([output]) => data.outputs[output][0] === choices.output);
  const wanted = new Map((asked.length ? asked : outputs.filter(([, epp]) => epp === most)).map((pair) => [data.outputs[pair[0]][1], pair]));
  const isEnd = (id) => (wanted.size ? wanted.has(id) : nodes[id].outputs.length);
  let reached = cone(node, data.cycles);
  // A latch, or a set or clear pin, passes an error on within its cycle, so a way can cross more flip-flops than cycles.
  if (wanted.size && ![...reached.keys()].some(isEnd)) reached = cone(node, Infinity);
  const end = [...reached.keys()].find(isEnd);
  if (end === undefined) return { reached, way: [] };
  const [output, epp] = wanted.get(end) ?? [];
  return { reached, way: wayTo(reached, end), output: data.outputs[output]?.[0] ?? nodes[end].outputs[0], epp };
}

function drawWayOut({ reached, way, output, epp }, pick) {
  if (!way.length) return [html("p", {}, "It has no path to an output.")];
  const { cycle } = reached.get(way.at(-1));
  const there = epp === undefined ? "" : `, where its EPP is ${digits(epp)}`;
  const title = `A shortest way to ${output}${there}: ${counted(way.length - 1, "step")}${cycle ? `, ${counted(cycle, "cycle")}` : ""}`;
  return nodeList("way", title, way, pick, "ol");
}

function drawOutputs(site, paths) {
  const outputs = [...outputsOf(site)].sort((one, other) => other[1] - one[1]).map(([output, epp]) => [data.outputs[output][0], epp]);
  const follow = (output) => () => (choose({ ...choiceOf(site.node), output }), byId("details").focus({ preventScroll: true }));
  const button = (name) => html("button", { class: "link", "aria-pressed": name === paths.output, onclick: follow(name) }, name);
  const listed = outputs.length < site.reached ? `The ${outputs.length} most exposed of` : "At";
  return [html("h4", {}, `${listed} its ${counted(site.reached, "output")}`), facts(outputs.map(([name, epp]) => [button(name), epp]), { id: "outputs" })];
}

function drawDetails(node, paths, pick) {
  if (!node) return [html("p", { class: "hint on-screen" }, "Choose a gate in the schematic, a table or the heat map.")];
  const { site } = node;
  const role = node.outputs.length ? `, drives ${node.outputs.slice(0, 3).join(", ")}` : "";
  const heading = [html("h3", {}, node.name || node.type), html("p", { class: "hint" }, node.type + role)];
  const lists = [...drawWayOut(paths, pick), ...neighbourLists(node, pick)];
  if (!site) return [...heading, html("p", {}, "Not a fault site in this run."), ...lists];
  const { epp, method, state, latched } = site;
  return [
    ...heading,
    ...(isRated ? [html("h4", {}, "In the unit of the rates"), facts([[data.measure, site.failures], ...ends(site.failureEnds)])] : []),
    html("h4", {}, `At any output (${method})`),
    facts([["EPP", epp], ...ends(site), ["FNR", 1 - epp]]),
    ...(state === null ? [] : [facts([["(state) still wrong at the end", state]])]),
    ...(latched ? [html("h4", {}, `As a glitch in time (${latched.method})`), facts([["latched", latched.value], ...ends(latched)])] : []),
    ...lists,
    ...(data.models.length ? [html("h4", {}, "By the analytic models")] : []),
    facts(data.models.map((model, index) => [model, site.models[index]])),
    ...drawOutputs(site, paths),
  ];
}
