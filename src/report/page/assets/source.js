// The RTL, each line shaded by the share of the failures that its registers, memories and gates have.
const WORST_LINES = 20;

// `noun` is what the page calls its failures. `list` is the section that choosing a line filters.
function setUpSource(noun, list) {
  const section = byId("source");
  section.hidden = !data.files.length;
  if (section.hidden) return;
  const [all, extent] = [allFailures(), byId("source-extent")];
  const lines = groupsBy("source").filter(({ id }) => data.groups.source.lines[id]);
  const most = lines[0].failures;
  const worst = new Set(lines.slice(0, WORST_LINES).filter(({ failures }) => failures > 0 || most === 0));

  function drawLine(text, number, group) {
    const cells = [html("span", { class: "line-number" }, number), html("span", { class: "line-share" }, group ? percent(shareOf(group.failures, all)) : ""), html("code", {}, text)];
    if (!group) return html("div", { class: "line" }, ...cells);
    // The root keeps a small share visible beside a large one.
    const style = `--shade: ${Math.round(55 * Math.cbrt(shareOf(group.failures, most)))}%`;
    const onclick = () => (choose({ by: "source", group: group.name, search: undefined }), reveal(list));
    return html("button", { class: "line", style, onclick, "data-line": group.name }, ...cells);
  }

  function drawFile({ name, text }, file) {
    const own = new Map(lines.filter(({ id }) => data.groups.source.lines[id][0] === file).map((group) => [data.groups.source.lines[group.id][1], group]));
    const [texts, body] = [text.replace(/\r?\n$/, "").split(/\r?\n/), html("div", { class: "lines", tabindex: 0, role: "group", "aria-label": name })];
    const isWanted = (number) => (extent.value === "worst" ? worst.has(own.get(number)) : own.has(number));
    const isShown = (number) => extent.value === "all" || [-1, 0, 1].some((step) => isWanted(number + step));
    let skipped = 0;
    const skip = () => skipped && body.append(html("div", { class: "gap" }, `${counted(skipped, "line")} left out`));
    texts.forEach((line, at) => {
      if (!isShown(at + 1)) return (skipped += 1);
      skip();
      skipped = 0;
      body.append(drawLine(line, at + 1, own.get(at + 1)));
    });
    skip();
    const failures = [...own.values()].reduce((sum, group) => sum + group.failures, 0);
    return { failures, parts: [html("h3", {}, name, html("span", { class: "hint" }, ` ${percent(shareOf(failures, all))} of the ${noun}`)), body] };
  }

  extent.onchange = () =>
    byId("files").replaceChildren(...data.files.map(drawFile).sort((one, other) => other.failures - one.failures).flatMap(({ parts }) => parts));
  extent.onchange();
}
