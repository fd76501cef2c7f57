// Reads a plot's values where one points, taps, or moves with the arrow keys.
function setUpCurves() {
  for (const figure of document.querySelectorAll("figure[data-plot]")) {
    // Each is a place in the plot, and its values in words.
    const points = data.readings[figure.dataset.plot];
    const plot = figure.querySelector("svg");
    plot.setAttribute("role", points.length ? "application" : "img");
    plot.setAttribute("aria-label", figure.querySelector("figcaption").textContent);
    if (!points.length) continue;
    const [dot, line] = [svg("circle", { class: "dot", r: 0 }), html("p", { class: "reading", "aria-live": "polite" })];
    let cursor;
    function read(position) {
      cursor = Math.max(0, Math.min(points.length - 1, position));
      const [cx, cy, text] = points[cursor];
      for (const [name, value] of Object.entries({ cx, cy, r: 5 })) dot.setAttribute(name, value);
      line.textContent = text;
    }
    plot.onpointermove = plot.onpointerdown = ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect();
      const distances = points.map(([x]) => Math.abs(x - ((clientX - left) * plot.viewBox.baseVal.width) / width));
      read(distances.lastIndexOf(Math.min(...distances)));
    };
    plot.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -points.length, End: points.length }[event.key];
      if (step) (event.preventDefault(), read(cursor + step));
    };
    plot.setAttribute("tabindex", 0);
    plot.append(dot);
    plot.after(line);
    read(points.length - 1);
  }
}
