// The sites that `harden` chooses for a target.
const candidates = data.hardening.rows.map(([site, cost]) => ({ site: sites[site], cost }));

// A choice is the first few candidates, and some later ones.
function choiceFor(target) {
  const [first, later] = data.hardening.choices[target / data.hardening.step];
  return [...candidates.slice(0, first), ...later.map((rank) => candidates[rank])];
}

// Returns a function that shows the chosen sites among the given ones.
function setUpHardening(select) {
  const table = makeTable(byId("hardening"), [
    { title: "rank", of: (row) => row.rank, print: String },
    { title: "site", of: (row) => row.site.name },
    { title: isTimed ? "latched" : "EPP", of: (row) => row.site.latched?.value ?? row.site.epp, print: digits, minor: true },
    ...(isTimed ? [{ title: "method", of: (row) => row.site.latched.method, word: true, minor: true }] : []),
    { title: "rate", of: (row) => row.site.rate, print: digits, minor: true },
    { title: "cost", of: (row) => row.cost, print: digits },
    { title: "cumulative", of: (row) => row.cumulative, print: percent },
  ], { choose: (row) => select(row.site) });
  const slider = byId("target");
  let shown = new Set();
  function draw() {
    let [removed, spent] = [0, 0];
    const rows = choiceFor(slider.valueAsNumber).map(({ site, cost }, index) => {
      removed += site.failures / data.hardening.failureRate;
      spent += cost;
      return { rank: index + 1, site, cost, cumulative: removed };
    });
    table.show(rows.filter((row) => shown.has(row.site)));
    byId("target-value").textContent = `${slider.value}%`;
    byId("choice").textContent = `Hardening ${counted(rows.length, "site")} removes ${percent(removed)} of the failure rate ` +
      `${digits(data.hardening.failureRate)}, for a cost of ${digits(spent)} out of ${digits(data.hardening.fullCost)}.`;
  }
  slider.step = data.hardening.step;
  slider.oninput = draw;
  return (given) => {
    shown = new Set(given);
    draw();
  };
}
