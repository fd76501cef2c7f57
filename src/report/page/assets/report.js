// The page of EPPs. `report.rs` writes the values; `pairs` has an output's position and the EPP there, for each in turn.
data.values.forEach(([epp, lower, upper, method, rate, failures, failureEnds, latched, models, state, reached, pairs], id) => {
  Object.assign(sites[id], { epp, lower, upper, method, rate, failures, failureEnds, latched, models, state, reached, pairs: JSON.parse(pairs) });
  sites[id].node.site = sites[id];
});
// With glitches in time, the failure rate is of those that are latched.
const isTimed = sites.some((site) => site.latched !== null);
// With rates or glitches, sites are ranked and coloured by how often they fail, and else by their EPP.
const isRated = data.measure !== "EPP";
const scale = { title: data.measure, top: isRated ? sites.reduce((most, site) => Math.max(most, site.failures), 0) : data.top, print: digits };

function* outputsOf({ pairs }) {
  for (let at = 0; at < pairs.length; at += 2) yield [pairs[at], pairs[at + 1]];
}

const numberColumn = (title, of) => ({ title, of, print: digits });
const provenanceColumns = (prefix, of) => [
  numberColumn(`${prefix}lower`, (site) => of(site).lower),
  numberColumn(`${prefix}upper`, (site) => of(site).upper),
  { title: `${prefix}method`, of: (site) => of(site).method },
];
const latchedColumn = numberColumn("latched", (site) => site.latched.value);
const [eppColumn, rateColumn] = [numberColumn("EPP", (site) => site.epp), numberColumn("rate", (site) => site.rate)];
const failuresColumn = numberColumn(data.measure, (site) => site.failures);
const siteColumns = [
  { title: "site", kind: "name", of: (site) => site.name, draw: (site) => [swatch(colour(site.failures, scale.top)), site.name] },
  ...(isRated ? [failuresColumn, ...provenanceColumns(`${data.measure} `, (site) => site.failureEnds).slice(0, 2), rateColumn] : []),
  ...(isTimed ? [latchedColumn, ...provenanceColumns("", (site) => site.latched)] : []),
  eppColumn,
  ...(isTimed ? [] : [numberColumn("FNR", (site) => 1 - site.epp)]),
  ...provenanceColumns(isTimed ? "EPP " : "", (site) => site),
  { title: "type", of: (site) => site.node.type },
  { title: "outputs", of: (site) => site.reached, print: String },
  ...data.models.map((title, index) => numberColumn(title, (site) => site.models[index])),
];

function pickNode(node) {
  choose({ ...choiceOf(node), output: undefined });
  if (node) reveal(byId("paths"));
}
const pickSite = (site) => pickNode(site.node);
const siteTable = makeTable(byId("sites"), siteColumns, { pick: pickSite, noun: "site" });

function showSites() {
  const { found, how } = filteredSites((site) => [site.node.type, (site.latched ?? site).method]);
  siteTable.show(found);
  byId("shown").textContent = `${counted(found.length, "site")}${how}.`;
  drawFilters(["group"]);
}

// A large circuit opens on the cone of a site that is both exposed and far-reaching.
function strikingNode() {
  const weight = (site) => site.failures * Math.min(site.reached, 12);
  return sites.reduce((best, site) => (weight(site) > weight(best) ? site : best), sites[0])?.node;
}

function showChosen() {
  const node = chosenNode() ?? (isWhole() ? undefined : strikingNode());
  const paths = node ? pathsOf(node) : { reached: new Map(), way: [] };
  showPaths(node, paths.reached, paths.way);
  byId("details").replaceChildren(...drawDetails(node, paths, pickNode));
  siteTable.highlight(chosenNode()?.site);
}

byId("models").hidden = !data.models.length;
siteTable.sortBy(isRated ? failuresColumn : eppColumn);
setUpSearch();
setUpGroups("share of the failure rate", [
  { title: "sites", of: (group) => group.sites.length, print: whole },
  numberColumn("failure rate", (group) => group.failures),
], byId("list"));
setUpSchematic({ ...scale, of: (node) => node.site?.failures }, pickNode);
setUpSource("failures", byId("list"));
const weighing = [...(isTimed ? [latchedColumn, { title: "method", of: (site) => site.latched.method }] : [eppColumn]), rateColumn];
setUpHardening(weighing.map((column) => ({ ...column, of: (row) => column.of(row.site) })), pickSite);
setUpHeatMap();
setUpCurves();
whenChosen(["by", "group", "search"], showSites);
whenChosen(["view", "site", "node", "output"], showChosen);
whenReshaped(() => isPrinting || showChosen());
openPage();
