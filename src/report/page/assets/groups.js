// Each module's, bus's or cell's share of the failure rate. Choosing one filters the rest of the page.
const FIRST_GROUPS = 12;
const MOST_GROUPS = 500;

// The groups that hold a site, from the outermost in.
const groupsOf = {
  module: ({ module }) => [...[...module.matchAll(/[/.]/g)].map(({ index }) => module.slice(0, index)), module],
  bus: ({ node }) => [node.name.replace(/\[-?\d+\]$/, "")],
  cell: ({ type }) => [type],
};

// As a tree, the largest first at each level.
function rankedGroups(kind) {
  const root = { children: new Map() };
  for (const site of sites) {
    let parent = root;
    for (const [depth, name] of groupsOf[kind](site).entries()) {
      if (!parent.children.has(name)) parent.children.set(name, { name, depth, rate: 0, sites: [], children: new Map() });
      parent = parent.children.get(name);
      parent.rate += site.failures;
      parent.sites.push(site);
    }
  }
  const below = ({ children }) => [...children.values()].sort((one, other) => other.rate - one.rate).flatMap((group) => [group, ...below(group)]);
  return below(root);
}

function setUpGroups(filter) {
  const whole = sites.reduce((sum, site) => sum + site.failures, 0) || 1;
  let [groups, pressed, most] = [[], undefined, FIRST_GROUPS];
  function draw() {
    const button = (group) => {
      const [share, isPressed] = [group.rate / whole, group === pressed];
      const figure = `${percent(share)}, ${counted(group.sites.length, "site")}`;
      return shareButton({ ...group, share, figure, isPressed }, () => press(isPressed ? undefined : group));
    };
    refill(byId("groups"), groups.slice(0, most).map(button));
    byId("more-groups").hidden = most === MOST_GROUPS || groups.length <= most;
  }
  function press(group) {
    pressed = group;
    draw();
    filter(group);
  }
  byId("more-groups").onclick = () => {
    most = MOST_GROUPS;
    draw();
    byId("groups").children[FIRST_GROUPS].firstChild.focus();
  };
  byId("group-by").value = data.groupBy;
  byId("group-by").onchange = () => {
    [groups, most] = [rankedGroups(byId("group-by").value), FIRST_GROUPS];
    press(undefined);
  };
  byId("group-by").onchange();
}
