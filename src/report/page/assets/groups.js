// Each module's, bus's, word's, cell's or line's share of the failures. Choosing one filters the rest of the page.
const knownGroups = {};

// The groups of a kind, each with its `sites` and `failures`. Modules come as a tree, the largest first at each level.
function groupsBy(kind) {
  if (knownGroups[kind]) return knownGroups[kind];
  const { names, parents, of, figures } = data.groups[kind];
  const own = figures && unpacked(figures);
  const groups = names.map((name, id) => ({ id, name, kind, figures: own?.[id], sites: [], failures: 0, children: [] }));
  const root = { children: [] };
  for (const group of groups) (groups[parents?.[group.id]] ?? root).children.push(group);
  unpacked(of).forEach((id, position) => {
    for (let group = groups[id]; group; group = groups[parents?.[group.id]]) {
      group.sites.push(sites[position]);
      group.failures += sites[position].failures;
    }
  });
  const below = ({ children }, depth) => children.sort((one, other) => other.failures - one.failures)
    .flatMap((group) => [Object.assign(group, { depth }), ...below(group, depth + 1)]);
  return (knownGroups[kind] = below(root, 0));
}

const groupKind = () => (Object.hasOwn(data.groups, choices.by) ? choices.by : data.groupBy);
const chosenGroup = () => (choices.group === undefined ? undefined : groupsBy(groupKind()).find(({ name }) => name === choices.group));
const allFailures = () => sites.reduce((sum, site) => sum + site.failures, 0);

// A part may be summed in another order than the whole, and so differ from it in the last digits.
const shareOf = (part, all) => (all > 0 ? (part > all * (1 - 1e-12) ? 1 : part / all) : 0);

// The sites of the chosen group that the search finds, and those two conditions in words.
function filteredSites(furtherTexts) {
  const [group, { found, how }] = [chosenGroup(), search(choices.search ?? "", furtherTexts)];
  const members = new Set(found === sites ? [] : group?.sites);
  const both = !group ? found : found === sites ? group.sites : found.filter((site) => members.has(site));
  return { found: both, how: `${group ? ` in ${group.name}` : ""}${how}` };
}

// `columns` follow the name and the share. `list` is the section that a group filters.
function setUpGroups(shareTitle, columns, list) {
  const [all, menu] = [allFailures(), byId("group-by")];
  const indented = ({ name, depth }) => [html("span", { style: `display: block; margin-left: ${Math.min(depth, 6) * 0.8}em` }, name)];
  const pick = (group) => {
    choose({ by: group.kind, group: group === chosenGroup() ? undefined : group.name });
    if (chosenGroup()) reveal(list);
  };
  const table = makeTable(byId("groups"), [
    { title: "group", kind: "name", of: (group) => group.name, draw: indented },
    shareColumn(shareTitle, (group) => shareOf(group.failures, all)),
    ...columns,
  ], { pick, noun: "group" });
  const titles = { bus: data.memories.length ? "register, memory or bus" : "register or bus", source: "line of source" };
  menu.append(...Object.keys(data.groups).map((kind) => html("option", { value: kind }, titles[kind] ?? kind)));
  menu.onchange = () => choose({ by: menu.value, group: undefined });
  let shown;
  whenChosen(["by", "group"], () => {
    if (shown !== groupKind()) table.show(groupsBy((shown = menu.value = groupKind())));
    table.highlight(chosenGroup());
  });
}

// A button for each of these choices that is made, which takes it back.
function drawFilters(keys) {
  const button = (key) =>
    html("button", { class: "chip", "aria-label": `Remove the filter ${choices[key]}`, onclick: () => choose({ [key]: undefined }) }, `${choices[key]} ×`);
  byId("filters").replaceChildren(...keys.filter((key) => choices[key] !== undefined).map(button));
}
