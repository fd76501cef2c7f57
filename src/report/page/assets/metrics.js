// The metrics and shares that `metrics.rs` writes, and the faults that are open or closed by a reason.
function drawBreakdown({ title, column, hint, parts }, position) {
  const [table, colours] = [html("table", { id: `by-${column}`, "aria-label": title }), COLOURS[column]];
  const slice = ({ name, share }) => html("span", { style: `flex: ${share}; background: ${colours[name]}`, title: `${name}: ${percent(share)}` });
  byId("breakdowns").append(html("div", { class: "breakdown" },
    html("div", { class: "bar" }, html("h3", {}, title), html("span", { class: "hint" }, hint)),
    ...(position ? [] : [html("div", { class: "stack" }, ...parts.filter(({ share }) => share).map(slice))]),
    html("div", { class: "scroll" }, table)));
  const [counts, has] = [countsBy(column, allFaults), (key) => parts.some((part) => part[key] !== null)];
  makeTable(table, [
    { title: column === "category" ? "kind of fault" : column, kind: "name", of: (part) => part.name },
    shareColumn("share", (part) => part.share, (part) => colours?.[part.name]),
    { title: "faults", of: (part) => counts.get(part.name) ?? 0, print: whole },
    ...(has("rate") ? [{ title: "rate", of: (part) => part.rate, print: digits }] : []),
    ...(has("interval") ? [{ title: `${data.level}% interval`, of: (part) => part.interval }] : []),
    ...(has("meaning") ? [{ title: "meaning", kind: "prose", of: (part) => part.meaning }] : []),
  ], { pick: (part) => listFaults({ [column]: part.name }) }).show(parts);
}

function drawMetrics() {
  byId("metrics").append(...data.metrics.map(([name, value, note]) =>
    html("div", {}, html("dt", {}, name), html("dd", { class: "value" }, value), html("dd", { class: "hint" }, note))));
  data.breakdowns.forEach(drawBreakdown);
  byId("full-summary").textContent = data.fullSummary;
}

// Fills one part of the section with a row for each key of some faults. `choicesOf` gives those that list a row's faults.
function drawClosure(id, faults, keyOf, { columns, choicesOf }) {
  const rows = [...Map.groupBy(faults, keyOf).values()].map((own) => ({ own, first: own[0], rate: faultRate(own) }));
  byId(`${id}-count`).textContent = faults.length ? `${counted(faultCount(faults), "fault")}, with a rate of ${digits(faultRate(faults))}.` : "No fault has this class.";
  byId(id).parentElement.hidden = !faults.length;
  makeTable(byId(id), [
    columns[0],
    { title: "faults", of: (row) => faultCount(row.own), print: whole },
    { title: "rate", of: (row) => row.rate, print: digits },
    ...columns.slice(1),
  ], { pick: (row) => listFaults(choicesOf(row.first)) }).show(rows.sort((one, other) => other.rate - one.rate));
}

function setUpClosure() {
  byId("closure").hidden = !faultCells.category;
  if (byId("closure").hidden) return;
  const buses = unpacked(data.groups.bus.of);
  const busOf = (fault) => data.groups.bus.names[buses[siteIds[fault]]];
  const ofClass = (name) => ({ title: name, of: (row) => countsBy("class", row.own).get(name) ?? 0, print: whole });
  drawClosure("open", allFaults.filter((fault) => faultCells.category[fault] === "open"), busOf, {
    columns: [{ title: "net, register or memory", kind: "name", of: (row) => busOf(row.first) }, ofClass("latent"), ofClass("unobserved")],
    choicesOf: (fault) => ({ by: "bus", group: busOf(fault), category: "open" }),
  });

  const reasonOf = (fault) => faultCells.reason?.[fault] ?? undefined;
  function someSites({ own }) {
    const names = [...new Set(own.map(busOf))];
    return names.slice(0, 8).join(", ") + (names.length > 8 ? `, and ${whole(names.length - 8)} more` : "");
  }
  for (const name of ["waived", "safe"]) {
    drawClosure(name, allFaults.filter((fault) => faultCells.class[fault] === name), reasonOf, {
      columns: [
        { title: "reason", kind: "name", of: (row) => reasonOf(row.first) ?? "no path to an observed net or an alarm" },
        { title: "in", kind: "prose", of: someSites },
      ],
      choicesOf: (fault) => ({ class: name, reason: reasonOf(fault) }),
    });
  }
}
