// The call that replays a fault, from the parts that `replay.rs` writes.

// A JSON string is a Python string too.
const SYNTAXES = {
  shell: {
    setting: (name, value) => `--${name.replace("_", "-")} ${shellWord(String(value))}`,
    // A site that starts with a dash would be taken for a flag.
    explain: (files, site, settings) =>
      ["errprop explain", ...(site.startsWith("-") ? [...settings, "--", ...files, shellWord(site)] : [...files, shellWord(site), ...settings])].join(" "),
    campaign: (files, cells, settings) => {
      const csvCell = (value) => (/[",]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
      const rows = [Object.keys(cells), Object.values(cells).map(csvCell)].map((row) => shellWord(row.join(",")));
      return ["printf '%s\\n'", ...rows, "| errprop campaign", ...files, ...settings, "--faults -"].join(" ");
    },
  },
  python: {
    setting: (name, value) => `${name}=${JSON.stringify(value)}`,
    explain: (_, site, settings) => `errprop.explain(${["netlist", JSON.stringify(site), ...settings].join(", ")})`,
    campaign: (_, cells, settings) => {
      const columns = Object.entries(cells).map(([name, value]) => `"${name}": [${JSON.stringify(value)}]`);
      return `errprop.campaign(${["netlist", ...settings, `faults={${columns.join(", ")}}`].join(", ")})`;
    },
  },
};

// `cell` gives the fault's value in a column. One that no test showed is replayed on the longest.
function replayCall(site, cell) {
  const { replay, tests } = data;
  const syntax = replay.isPython ? SYNTAXES.python : SYNTAXES.shell;
  const named = tests.findIndex(([name]) => name === cell("test"));
  const test = named >= 0 ? named : tests.findIndex(([, , end]) => end === data.cycles);
  const [[, , end], patterns] = [tests[test], replay.tests.slice(test, test + 1)];
  if (site.parts) {
    const columns = Object.entries({ site: site.name, fault: cell("fault"), cycle: cell("cycle"), site_cycles: cell("site_cycles") }).filter(([, value]) => value !== null);
    return syntax.campaign(replay.files, Object.fromEntries(columns), [...replay.campaign, ...patterns]);
  }
  const own = [["fault_model", cell("fault")], ["at", cell("cycle")], ...(faultCells.outcome ? [] : [["cycles", end - cell("cycle")]])];
  // Beside a file list, explain needs one of the design's files, which it then reads only once.
  return syntax.explain(replay.files.length ? replay.files : [shellWord(data.firstFile)], site.name, [...replay.explain, ...patterns, ...own.map((pair) => syntax.setting(...pair))]);
}

function drawReplay(site, cell) {
  if (!data.replay) return [];
  const call = html("pre", { id: "replay" }, ...withWholeFlags(replayCall(site, cell)));
  function copy() {
    getSelection().selectAllChildren(call);
    navigator.clipboard?.writeText(call.textContent).catch(() => {});
  }
  return [html("p", { class: "hint" }, "To replay it:"), html("div", { class: "command" }, call, html("button", { class: "on-screen", onclick: copy }, "Copy"))];
}
