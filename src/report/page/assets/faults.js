// The list of faults, which `faults.rs` writes in columns. A fault is its position in those.
const faultCells = Object.fromEntries(Object.entries(data.faults.columns).map(([name, column]) => [name, unpacked(column)]));
// In a very long list, a row counts for the faults that differ from it only in their cycles and have no row.
const [siteIds, rateOf, countOf] = [data.faults.sites, data.faults.rates, data.faults.counts].map(unpacked);
const siteOfFault = (fault) => sites[siteIds[fault]];
const faultCount = (faults) => faults.reduce((sum, fault) => sum + countOf[fault], 0);
const faultRate = (faults) => faults.reduce((sum, fault) => sum + countOf[fault] * rateOf[fault], 0);

// The palette of Okabe and Ito, for colour-blind readers.
const [RED, ORANGE, YELLOW, GREEN, SKY, BLUE, PINK, GREY] = ["#d55e00", "#e69f00", "#f0e442", "#009e73", "#56b4e9", "#0072b2", "#cc79a7", "#98a1b0"];
const COLOURS = {
  outcome: { corrupted: RED, hung: PINK, detected: BLUE, mistimed: SKY, masked: GREEN },
  class: {
    "dangerous-undetected": RED, "dangerous-detected": BLUE, "alarm-only": SKY, latent: ORANGE, unobserved: YELLOW,
    "mechanism-undetected": PINK, safe: GREEN, waived: GREY, undetected: RED, redundant: GREY, detected: GREEN,
  },
  category: { "single-point": RED, "multi-point detected": BLUE, "multi-point latent": PINK, safe: GREEN, open: ORANGE },
};

// The columns by whose words the reader can filter, and the one that tells most of a fault.
const FILTERS = ["outcome", "class", "category", "alarm", "reason", "test"].filter((column) => faultCells[column]);
const [verdictColumn, verdicts] = [data.breakdowns[0].column, data.breakdowns[0].parts.map(({ name }) => name)];

// The worst come first.
const allFaults = (() => {
  const lists = new Map(verdicts.map((verdict) => [verdict, []]));
  faultCells[verdictColumn].forEach((verdict, fault) => lists.get(verdict).push(fault));
  return [].concat(...lists.values());
})();

for (const site of sites) site.faults = site.failed = site.failures = 0;
for (let fault = 0; fault < siteIds.length; fault += 1) {
  const [site, count] = [siteOfFault(fault), countOf[fault]];
  const [rate, fails] = [count * rateOf[fault], faultCells.class[fault] === data.failing];
  site.faults += count;
  site.node.rate = (site.node.rate ?? 0) + rate;
  if (!fails) continue;
  site.failed += count;
  site.failures += rate;
  site.node.failures = (site.node.failures ?? 0) + rate;
}

// How many of some faults have each word in a column.
function countsBy(column, faults) {
  const [counts, cells] = [new Map(), faultCells[column]];
  for (const fault of faults) counts.set(cells[fault], (counts.get(cells[fault]) ?? 0) + countOf[fault]);
  return counts;
}

// The faults of the chosen group and search, and those conditions in words.
function faultsOfSites() {
  const { found, how } = filteredSites((site) => [site.node.type]);
  if (found === sites) return { faults: allFaults, how };
  const isFound = new Uint8Array(sites.length);
  for (const site of found) isFound[site.id] = 1;
  return { faults: allFaults.filter((fault) => isFound[siteIds[fault]]), how };
}

const withWords = (faults, columns) =>
  columns.filter((column) => choices[column] !== undefined).reduce((left, column) => left.filter((fault) => faultCells[column][fault] === choices[column]), faults);

// Lists just the faults that fit these choices.
function listFaults(changes) {
  choose({ ...Object.fromEntries(["group", "search", ...FILTERS].map((key) => [key, undefined])), ...changes });
  reveal(byId("list"));
}

function faultColumn(name) {
  const [title, of] = [name.replace("_", " "), (fault) => faultCells[name][fault]];
  if (!data.faults.columns[name].words) return { title, of, print: String };
  if (COLOURS[name]) return { title, of, draw: (fault) => [swatch(COLOURS[name][of(fault)]), of(fault)] };
  return { title, of, kind: name === "reason" ? "prose" : undefined };
}

// A column that is empty throughout is left out, as in the command's tables.
function setUpFaults(pick) {
  const names = Object.keys(faultCells).filter((name) => name !== "category" && faultCells[name].some((cell) => cell !== null));
  const first = ["fault", "cycle", verdictColumn].filter((name) => names.includes(name));
  const columns = [...new Set([...first, ...names])].map(faultColumn);
  const table = makeTable(byId("faults"), [{ title: "site", kind: "name", of: (fault) => siteOfFault(fault).name }, ...columns], { pick, noun: "fault" });
  const others = FILTERS.filter((column) => column !== verdictColumn);

  whenChosen(["by", "group", "search", ...FILTERS], () => {
    const { faults, how } = faultsOfSites();
    const candidates = withWords(faults, others);
    const [counts, shown] = [countsBy(verdictColumn, candidates), withWords(candidates, [verdictColumn])];
    const [all, words] = [faultCount(shown), FILTERS.map((column) => choices[column]).filter(Boolean)];
    table.show(shown, all);
    const unlisted = all > shown.length ? ` The page lists ${whole(shown.length)} of them: of those that differ only in their cycles, the first few.` : "";
    byId("shown").textContent = `${counted(all, "fault")}${how}${words.length ? `: ${words.join(", ")}` : ""}.${unlisted}`;
    drawFilters(["group", ...others]);

    const chip = (verdict) => {
      const isPressed = choices[verdictColumn] === verdict;
      const onclick = () => (choose({ [verdictColumn]: isPressed ? undefined : verdict }), byId("kinds").querySelector(`[value="${verdict}"]`)?.focus());
      return html("button", { class: "chip", value: verdict, "aria-pressed": isPressed, onclick },
        swatch(COLOURS[verdictColumn][verdict]), `${whole(counts.get(verdict) ?? 0)} ${verdict}`);
    };
    byId("kinds").replaceChildren(...verdicts.filter((verdict) => counts.has(verdict) || choices[verdictColumn] === verdict).map(chip));
  });
  whenChosen(["fault"], () => table.highlight(chosenFault()));
}

const chosenFault = () => (siteIds[choices.fault] === undefined ? undefined : Number(choices.fault));
