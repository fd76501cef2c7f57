// Finds sites by the rules of `--only`, which are in `pattern.rs`, `netlist/lookup.rs`, `netlist/memory_part.rs` and
// `fault/selection.rs`. The browser tests hold the two to the same results.

// `*` and `?` are wild, and all else is plain, brackets too.
function globOf(pattern) {
  const plain = pattern.replace(/[$()+.[\\\]^{|}]/g, "\\$&");
  const expression = new RegExp(`^${plain.replaceAll("?", ".").replace(/\*+/g, ".*")}$`, "su");
  return (text) => expression.test(text);
}

// Of things with a `name`: the one of that name, else the bits of that bus or of that range.
function namedPlainly(wanted, things) {
  const exact = things.filter(({ name }) => name === wanted);
  if (exact.length) return exact;
  const range = /^(.*)\[ *(-?\d+) *: *(-?\d+) *\]$/s.exec(wanted);
  const bus = range?.[1] ?? wanted;
  const bits = things.filter(({ name }) => name.startsWith(bus) && /^(\[-?\d+\])+$/.test(name.slice(bus.length)));
  if (!range) return bits;
  const [low, high] = [Math.min(range[2], range[3]), Math.max(range[2], range[3])];
  const indexOf = ({ name }) => Number(name.slice(bus.length + 1, -1));
  // A range that reaches beyond its bus is a mistake.
  const hasEnds = [low, high].every((end) => bits.some((bit) => indexOf(bit) === end));
  return hasEnds ? bits.filter((bit) => indexOf(bit) >= low && indexOf(bit) <= high) : [];
}

// The paths of a module instance and of those around it, from the outermost in.
const enclosing = (path) => (path ? [...[...path.matchAll(/[/.]/g)].map(({ index }) => path.slice(0, index)), path] : []);

// The pin of a cell instance, as in `u1/A`: its net, and if it is an input, the nodes of the instance.
function instancePin(name) {
  const [, given, pin] = /^(.*)[/.:]([^/.:]*)$/s.exec(name) ?? [];
  if (!given || data.instances.some(([path]) => path === name)) return undefined;
  const rooted = given.replace(/^\/+/, "");
  const belowTop = rooted.startsWith(data.name) ? [rooted.slice(data.name.length).replace(/^[/.]/, "")] : [];
  const spellings = [given, rooted, ...belowTop].flatMap((path) => [path, path.replaceAll(".", "/"), path.replaceAll("/", ".")]);
  const [, cell, own, nets] = data.instances.find(([path]) => spellings.includes(path)) ?? [];
  const position = data.cells[cell]?.findIndex(([known]) => known === pin) ?? -1;
  return position < 0 ? undefined : { net: nodes[nets[position]], readers: data.cells[cell][position][1] ? own : undefined };
}

// A pattern tries a net's other names last: the ports of a module are names of nets that are driven outside it.
function nodesMatching(pattern, nets) {
  const fits = globOf(pattern);
  const paths = new Set(data.modules.words.filter((path) => enclosing(path).some((outer) => fits(outer) || pattern === `${outer}/*`)));
  const ofInstances = new Set(data.instances.filter(([path]) => fits(path)).flatMap(([, , own]) => own));
  const own = nodes.filter((node) =>
    !node.isGlue && (fits(node.name) || paths.has(node.module) || ofInstances.has(node.id) || (node.memory && fits(node.memory.name))));
  return own.length ? own : nets.filter(({ name }) => fits(name));
}

// A test for the indices that `17`, `0:15` or `1*` names.
function indicesOf(text) {
  const [left, right = left] = text.split(":").map((index) => parseInt(index, 10));
  const fits = globOf(text);
  return /[*?]/.test(text) ? (index) => fits(String(index)) : (index) => index >= Math.min(left, right) && index <= Math.max(left, right);
}

// A test for the bits that `ram[17]` or `ram[0:15][7:4]` names, if the pattern starts with a memory.
function memoryPart(pattern) {
  const splitIndex = (name) => /^(.*)\[([^[]*)\]$/s.exec(name)?.slice(1);
  const [before, last] = splitIndex(pattern) ?? [];
  const readings = last === undefined ? [] : [[before, last, "*"], ...(splitIndex(before) ? [[...splitIndex(before), last]] : [])];
  const parts = new Map(data.memories.flatMap((memory) => {
    const [name, words, bits] = readings.find(([name]) => globOf(name)(memory.name)) ?? [];
    return name === undefined ? [] : [[memory, { isExact: name === memory.name, words: indicesOf(words), bits: indicesOf(bits) }]];
  }));
  const has = (site) => parts.get(site.memory)?.words(site.address) && parts.get(site.memory).bits(site.bit);
  return parts.size ? { has, isExact: [...parts.values()].every(({ isExact }) => isExact) } : undefined;
}

// A test for the sites that `--only` takes by this pattern. A pin goes with its net, and with the gate that it enters.
function asOnly(pattern) {
  const part = memoryPart(pattern);
  if (part?.isExact) return part.has;
  const nets = [...nodes.filter((node) => !node.isGlue), ...data.aliases.map(([name, id]) => ({ name, id }))];
  const plain = namedPlainly(pattern, nets.filter(({ id }) => id < data.nets));
  const pin = plain.length ? undefined : instancePin(pattern);
  if (pin?.readers) return (site) => site.net === pin.net && pin.readers.includes(site.reader?.id);
  const ids = new Set((plain.length ? plain : pin?.net ? [pin.net] : nodesMatching(pattern, nets)).map(({ id }) => id));
  const fits = globOf(pattern);
  return ids.size ? (site) => ids.has(site.net.id) || ids.has(site.reader?.id) : part?.has ?? ((site) => site.isPin && fits(site.name));
}

// The sites that a search finds, and in words how. If the command would take none, it tries any part of a name, or of
// the texts that `furtherTexts` gives of a site.
function search(typed, furtherTexts) {
  const wanted = typed.trim();
  if (!wanted) return { found: sites, how: "" };
  const isTaken = asOnly(wanted);
  const taken = sites.filter((site) => site.parts?.some(isTaken) ?? isTaken(site));
  if (taken.length) return { found: taken, how: ` that --only ${shellWord(wanted)} takes` };
  const holds = (text) => text.toLowerCase().includes(wanted.toLowerCase());
  return { found: sites.filter((site) => holds(site.name) || furtherTexts(site).some(holds)), how: ` with “${wanted}”` };
}

// As one word for a POSIX shell.
const shellWord = (text) => (/^[\w./,=:%+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

// Keeps the search box and the address alike. Back skips all but the first letter of a search.
function setUpSearch() {
  const box = byId("search");
  box.oninput = () => choose({ search: box.value || undefined }, !choices.search || !box.value);
  whenChosen(["search"], () => box.value === (choices.search ?? "") || (box.value = choices.search ?? ""));
}
