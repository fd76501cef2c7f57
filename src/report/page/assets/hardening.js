// The sites that `harden` chooses for a target.

// `columns` stand between a site and its cost. A memory is hardened as one, and goes by one of its bits.
// `pick` takes the site that the reader chose.
function setUpHardening(columns, pick) {
  const { rows, choices: steps, step, failureRate, fullCost } = data.hardening;
  const candidates = rows.map(([site, cost, failures, ...figures]) => ({ site: sites[site], cost, failures, figures }));
  const table = makeTable(byId("hardening"), [
    { title: "rank", of: (row) => row.rank, print: String },
    { title: "site", kind: "name", of: (row) => row.site.node.name },
    ...columns,
    { title: "cost", of: (row) => row.cost, print: digits },
    shareColumn("cumulative", (row) => row.cumulative),
  ], { pick: (row) => pick(row.site), noun: "site" });
  const slider = byId("target");
  const effect = (own) => [shareOf(own.reduce((sum, row) => sum + row.failures, 0), failureRate), own.reduce((sum, row) => sum + row.cost, 0)];
  const bitsOf = (own) => own.reduce((sum, row) => sum + (row.figures[0] ?? 1), 0);
  const siteCount = (own) => counted(bitsOf(own), "site");

  function draw() {
    slider.value = choices.target ?? 50;
    // A choice is the first few candidates, and some later ones.
    const [first, later] = steps[slider.valueAsNumber / step];
    let carried = 0;
    const all = [...candidates.slice(0, first), ...later.map((rank) => candidates[rank])]
      .map((row, index) => ({ ...row, rank: index + 1, cumulative: shareOf((carried += row.failures), failureRate) }));
    const [group, members] = [chosenGroup(), new Set(chosenGroup()?.sites.map((site) => site.node))];
    const shown = group ? all.filter((row) => members.has(row.site.node)) : all;
    const [[removed, spent], [ownRemoved, ownSpent]] = [effect(all), effect(shown)];
    table.show(shown);
    byId("target-value").textContent = `${slider.value}%`;
    byId("choice").textContent =
      `Hardening ${siteCount(all)} removes ${percent(removed)} of the failure rate ${digits(failureRate)}, for a cost of ${digits(spent)} out of ${digits(fullCost)}.` +
      (group ? ` ${group.name} has ${whole(bitsOf(shown))} of them, listed here, which remove ${percent(ownRemoved)} for a cost of ${digits(ownSpent)}.` : "");
  }
  slider.step = step;
  slider.oninput = () => choose({ target: slider.value }, false);
  whenChosen(["by", "group", "target"], draw);
}
