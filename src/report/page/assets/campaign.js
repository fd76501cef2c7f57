// The page of a campaign or of a coverage. In a coverage, the failures are the faults that stay undetected.
const isCoverage = data.kind === "coverage";
const failuresNoun = isCoverage ? "undetected faults" : "failures";
const list = byId("list");

const pickNode = (node) => choose({ ...choiceOf(node), fault: undefined });

function pickFault(fault) {
  choose({ ...choiceOf(siteOfFault(fault).node), fault });
  reveal(byId("fault"));
}

function drawFault() {
  const fault = chosenFault();
  byId("fault").classList.toggle("on-screen", fault === undefined);
  if (fault === undefined) return byId("fault").replaceChildren(html("p", { class: "hint" }, `Choose a fault to see ${data.replay ? "the command that replays it, and " : ""}where it is.`));
  const [site, cell] = [siteOfFault(fault), (name) => faultCells[name]?.[fault] ?? null];
  const facts = Object.keys(faultCells).filter((name) => name !== "fault" && name !== "cycle" && cell(name) !== null);
  const line = data.groups.source && data.groups.source.names[unpacked(data.groups.source.of)[site.id]];
  byId("fault").replaceChildren(
    html("h3", {}, `${site.name}: ${cell("fault")}${cell("cycle") === null ? "" : ` ${cell("fault") === "flip" ? "in" : "from"} cycle ${cell("cycle")}`}`),
    html("p", {}, [...facts.map((name) => `${name.replace("_", " ")} ${cell(name)}`), ...(line?.includes(":") ? [`written at ${line}`] : [])].join("; ")),
    ...drawReplay(site, cell));
}

// A large circuit opens on the site with the most failures, and of those on the one with the most readers.
function worstNode() {
  const lead = (node, other) => (node.failures ?? 0) - (other.failures ?? 0) || node.readers.length - other.readers.length;
  return nodes.reduce((worst, node) => (node.rate && (!worst || lead(node, worst) > 0) ? node : worst), undefined);
}

function drawNodeDetails(node) {
  if (!node) return [html("p", { class: "hint on-screen" }, "Choose a gate in the schematic, or a fault in the table.")];
  const role = node.outputs.length ? `, drives ${node.outputs.slice(0, 3).join(", ")}` : "";
  const counts = countsBy(verdictColumn, allFaults.filter((fault) => siteOfFault(fault).node === node));
  const row = (verdict) => html("tr", {}, html("th", { scope: "row" }, swatch(COLOURS[verdictColumn][verdict]), verdict), html("td", { class: "number" }, whole(counts.get(verdict))));
  const faults = [
    html("h4", {}, `Its ${counted([...counts.values()].reduce((sum, count) => sum + count, 0), "fault")}`),
    html("table", { class: "facts" }, ...verdicts.filter((verdict) => counts.has(verdict)).map(row)),
    html("p", { class: "on-screen" }, html("button", { id: "list-faults", onclick: () => listFaults({ search: node.name }) }, "List them")),
  ];
  return [
    html("h3", {}, node.name || node.type), html("p", { class: "hint" }, node.type + role),
    ...(counts.size ? faults : [html("p", {}, "It has no fault in this run.")]),
    ...neighbourLists(node, pickNode),
  ];
}

// The faults do not tell at which output they showed, so no way to one is drawn.
function showChosen() {
  const node = chosenNode() ?? (isWhole() ? undefined : worstNode());
  showPaths(node, node ? cone(node, data.cycles) : new Map(), []);
  byId("details").replaceChildren(...drawNodeDetails(node));
}

const FORMATS = { count: whole, percent, number: digits, text: undefined };
const figureColumn = ([title, format], position) => ({ title, of: (row) => row.figures[position], print: FORMATS[format] });

byId("groups-title").textContent = isCoverage ? "Where faults stay undetected" : "Where failures come from";
byId("groups-hint").textContent = isCoverage ? "" : `A fault fails if it is ${faultCells.outcome ? "corrupted or hung" : data.failing}.`;
byId("lead-title").textContent = isCoverage ? "Coverage" : faultCells.outcome ? "Outcomes and metrics" : "Metrics and classes";
byId("curves-title").textContent = isCoverage ? "Growth" : "Latency";
byId("curves").hidden = !byId("curves").querySelector("figure");
if (isCoverage) byId("notes").before(byId("curves"));
drawMetrics();
setUpSearch();
setUpGroups(`share of the ${failuresNoun}`, data.groupColumns.map(figureColumn), list);
setUpFaults(pickFault);
setUpSchematic({ title: isCoverage ? "undetected" : "faults that fail", top: 1, print: percent, of: (node) => (node.rate ? shareOf(node.failures ?? 0, node.rate) : undefined) }, pickNode);
setUpMemories(list);
setUpSource(failuresNoun, list);
setUpClosure();
setUpCurves();
if (data.hardening) {
  const hasIntervals = data.hardening.rows.some((row) => row[5] !== null);
  const columns = [["sites", "count"], ["failing", "percent"], [`${data.level}% interval`, "text"], ["rate", "number"]].map(figureColumn);
  setUpHardening(columns.filter(({ print }) => print || hasIntervals), (site) => listFaults({ search: site.node.name }));
}
whenChosen(["fault"], drawFault);
whenChosen(["view", "site", "node"], showChosen);
whenReshaped(() => isPrinting || showChosen());
openPage();
