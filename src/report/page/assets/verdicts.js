// The faults of a campaign or of a grading, by class.
const classColumn = data.columns.indexOf("class");
const faultTable = makeTable(byId("faults"), data.columns.map((title, index) => ({
  title: title.replace("_", " "),
  of: (row) => row[index],
  print: data.rows.some((row) => typeof row[index] !== "string") ? digits : undefined,
  minor: index > Math.max(classColumn, 2),
})));
let chosenClass;

function drawVerdicts() {
  const all = data.classes.reduce((sum, [, count]) => sum + count, 0);
  const button = ([name, count]) => {
    const [share, isPressed] = [count / (all || 1), name === chosenClass];
    return shareButton({ name, share, figure: `${percent(share)}, ${counted(count, "fault")}`, isPressed }, () => {
      chosenClass = isPressed ? undefined : name;
      drawVerdicts();
    });
  };
  refill(byId("classes"), data.classes.map(button));
  const wanted = byId("search").value.trim().toLowerCase();
  const isOfClass = (row) => !chosenClass || classColumn < 0 || row[classColumn] === chosenClass;
  const found = data.rows.filter((row) => isOfClass(row) && row[0].toLowerCase().includes(wanted));
  faultTable.show(found);
  const cut = data.rows.length < data.allRows ? ` The page holds the first ${data.rows.length} of ${data.allRows}.` : "";
  byId("shown").textContent = `${counted(found.length, "row")}.${cut}`;
}

drawFrame();
byId("search").oninput = drawVerdicts;
drawVerdicts();
