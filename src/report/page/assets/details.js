// All that is known of the chosen site.
function facts(rows, attributes = {}) {
  const row = ([name, value]) => html("tr", {}, html("th", { scope: "row" }, name), html("td", { class: "number" }, digits(value)));
  return html("table", attributes, ...rows.map(row));
}

const ends = ({ lower, upper }) => (lower === upper ? [] : [["lower", lower], ["upper", upper]]);

function drawWayOut(reached, select) {
  const way = wayOut(reached);
  if (!way.length) return [html("p", {}, "It has no path to an output.")];
  const step = (id) => {
    const node = nodes[id];
    const follow = () => {
      select(node.site ?? { node });
      byId("details").focus();
    };
    return html("li", {}, html("button", { onclick: follow }, node.name || node.type));
  };
  const [output, cycles] = [nodes[way.at(-1)].outputs[0], reached.get(way.at(-1)).cycle];
  const title = `A shortest way to ${output}: ${counted(way.length - 1, "step")}${cycles ? `, ${counted(cycles, "cycle")}` : ""}`;
  return [html("details", { id: "way" }, html("summary", {}, title), html("ol", {}, ...way.map(step)))];
}

function drawDetails(chosen, reached, select) {
  if (!chosen) return [html("p", { class: "hint" }, "Choose a gate in the schematic, a table or the heat map.")];
  const { node, epp, method, state, latched } = chosen;
  const role = node.outputs.length ? `, drives ${node.outputs.slice(0, 3).join(", ")}` : "";
  const heading = [html("h3", {}, chosen.name ?? (node.name || node.type)), html("p", { class: "hint" }, node.type + role)];
  if (epp === undefined) return [...heading, html("p", {}, "Not a fault site in this run."), ...drawWayOut(reached, select)];
  const outputs = [...outputsOf(chosen)].sort((one, other) => other[1] - one[1]);
  const listed = outputs.length < chosen.reached ? `The ${outputs.length} most exposed of` : "At";
  return [
    ...heading,
    html("h4", {}, `At any output (${method})`),
    facts([["EPP", epp], ...ends(chosen), ["FNR", 1 - epp]]),
    ...(state === null ? [] : [facts([["(state) still wrong at the end", state]])]),
    ...(latched ? [html("h4", {}, `As a glitch in time (${latched.method})`), facts([["latched", latched.value], ...ends(latched)])] : []),
    ...drawWayOut(reached, select),
    ...(data.models.length ? [html("h4", {}, "By the analytic models")] : []),
    facts(data.models.map((model, index) => [model, chosen.models[index]])),
    html("h4", {}, `${listed} its ${counted(chosen.reached, "output")}`),
    facts(outputs.map(([output, value]) => [data.outputs[output][0], value]), { id: "outputs" }),
  ];
}
