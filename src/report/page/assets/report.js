// Ties the views together by the chosen site, which the address keeps, and the chosen group.
const provenanceColumns = (prefix, of) => [
  { title: `${prefix}lower`, of: (site) => of(site).lower, print: digits, minor: true },
  { title: `${prefix}upper`, of: (site) => of(site).upper, print: digits, minor: true },
  { title: `${prefix}method`, of: (site) => of(site).method, word: true, minor: prefix !== "" },
];
const siteColumns = [
  { title: "site", of: (site) => site.name },
  { title: "type", of: (site) => site.type, minor: true },
  { title: "EPP", of: (site) => site.epp, print: digits },
  { title: "FNR", of: (site) => 1 - site.epp, print: digits, minor: true },
  ...provenanceColumns(isTimed ? "EPP " : "", (site) => site),
  ...(isTimed ? [{ title: "latched", of: (site) => site.latched.value, print: digits }] : []),
  ...(isTimed ? provenanceColumns("", (site) => site.latched) : []),
  { title: "outputs", of: (site) => site.reached, print: String, minor: true },
  ...data.models.map((title, index) => ({ title, of: (site) => site.models[index], print: digits, minor: true })),
];
const swatch = (site) => html("span", { class: "swatch", style: `background: ${colour(site.epp)}` });
const siteTable = makeTable(byId("sites"), siteColumns, { choose: select, mark: swatch });
const showHardening = setUpHardening(select);
let [chosen, group, markHeatMap] = [];

// A node that is no site is chosen as `{ node }`.
function select(site) {
  show(site);
  history.replaceState(null, "", site?.name ? `#${encodeURIComponent(site.name)}` : "#");
}

function show(site) {
  chosen = site;
  const reached = site ? cone(site.node) : new Map();
  showPaths(site?.node, reached);
  byId("details").replaceChildren(...drawDetails(site, reached, select));
  siteTable.highlight(site);
  markHeatMap(site);
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  const fits = (site) => [site.name, site.type, (site.latched ?? site).method].some((text) => text.toLowerCase().includes(wanted));
  const found = (group?.sites ?? sites).filter(fits);
  siteTable.show(found);
  byId("shown").textContent = `${counted(found.length, "site")}${group ? ` in ${group.name}` : ""}. Choose a row to see its paths.`;
}

function redrawHeatMap() {
  markHeatMap = drawHeatMap(group?.sites ?? sites, select);
  markHeatMap(chosen);
}

function filter(chosenGroup) {
  group = chosenGroup;
  search();
  showHardening(group?.sites ?? sites);
  redrawHeatMap();
}

const siteOfAddress = () => sites.find((site) => `#${encodeURIComponent(site.name)}` === location.hash);

drawFrame();
byId("counts").append(...Object.entries(data.counts).map(([name, count]) =>
  html("div", {}, html("dt", {}, name), html("dd", {}, count.toLocaleString("en")))));
for (const legend of document.querySelectorAll(".legend")) {
  legend.append("EPP 0 ", html("span", { class: "ramp", style: `background: linear-gradient(to right, ${data.colours})` }), ` ${data.top}`);
}
byId("models").hidden = !data.models.length;
byId("search").oninput = search;
matchMedia("(prefers-color-scheme: dark)").onchange = onresize = redrawHeatMap;
onhashchange = () => show(siteOfAddress());
siteTable.sortBy(siteColumns[2]);
setUpSchematic(select);
setUpGroups(filter);
// A large circuit opens on the cone of a site that is both exposed and far-reaching.
const weight = (site) => site.epp * Math.min(site.reached, 12);
const striking = () => sites.reduce((best, site) => (weight(site) > weight(best) ? site : best), sites[0]);
show(siteOfAddress() ?? (isWhole ? undefined : striking()));
// The table opens at its top, unless the reader chose a site.
if (!siteOfAddress()) search();
