(() => {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const part = (name) => document.getElementById(`explorer-${name}`);
  const BLUE = "#0072B2", RED = "#D55E00";

  function add(parent, tag, attributes, text) {
    const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    if (text !== undefined) node.textContent = text;
    return node;
  }

  function ticks(low, high) {
    const least = (high - low) / 5, power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= least);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => +((first + k) * step).toPrecision(8));
  }

  function chart(parent, width, xs, ys, xLabel, yLabel) {
    const height = 240, left = 56, bottom = 42;
    const svg = add(parent, "svg", { viewBox: `0 0 ${width} ${height}`, width, role: "img", "font-size": 12, fill: "currentColor" });
    svg.setAttribute("aria-label", `${yLabel} against ${xLabel}`);
    const range = (values) => {
      const known = values.filter((value) => value !== null), low = Math.min(...known);
      return [low, Math.max(...known, low + 0.01)];
    };
    const [x0, x1] = range(xs), [y0, y1] = range(ys);
    const x = (value) => left + ((value - x0) / (x1 - x0)) * (width - left - 14);
    const y = (value) => height - bottom - ((value - y0) / (y1 - y0)) * (height - bottom - 10);
    for (const tick of ticks(y0, y1)) {
      add(svg, "line", { x1: left, x2: width - 14, y1: y(tick), y2: y(tick), stroke: "currentColor", opacity: 0.15 });
      add(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, tick.toLocaleString("en"));
    }
    for (const tick of ticks(x0, x1)) add(svg, "text", { x: x(tick), y: height - 25, "text-anchor": "middle" }, tick);
    add(svg, "text", { x: (width + left) / 2, y: height - 6, "text-anchor": "middle" }, xLabel);
    add(svg, "text", { transform: `translate(12 ${(height - bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
    const points = (a, b) => a.flatMap((value, k) => (b[k] === null ? [] : [`${x(value)},${y(b[k])}`]));
    return {
      line: (a, b, stroke, size) => add(svg, "polyline", { points: points(a, b).join(" "), fill: "none", stroke, "stroke-width": size }),
      dot: (a, b) => add(svg, "circle", { cx: x(a), cy: y(b), r: 4 }),
      band: (a, low, high, fill) =>
        add(svg, "polygon", { points: [...points(a, low), ...points(a, high).reverse()].join(" "), fill, opacity: 0.25 }),
    };
  }

  // A driver's curve, a slider along it, and the risk at the slider in words.
  function riskPane(risk) {
    const pane = part("risks").appendChild(document.createElement("div"));
    const [picture, slider, reading] = ["div", "input", "output"].map((tag) => pane.appendChild(document.createElement(tag)));
    Object.assign(slider, { type: "range", min: 0, max: risk.x[0].length - 1, ariaLabel: risk.axis });
    const amount = (value) => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 100 ? 1 : 0 }).replace("-", "−");
    let percentile = 99;

    function draw() {
      const region = part("region").selectedIndex, age = part("age").selectedIndex;
      const x = risk.x[region], [estimate, lower, upper] = risk.y[region][age];
      // Another region opens at the same percentile, as the same temperature may never occur there.
      const apart = risk.percentile[region].map((own) => Math.abs(own - percentile));
      if (apart[slider.value] > Math.min(...apart)) slider.value = apart.indexOf(Math.min(...apart));
      const k = slider.valueAsNumber;
      picture.replaceChildren();
      const plot = chart(picture, Math.max(pane.clientWidth, 280), x, [...lower, ...upper, ...estimate], risk.axis, "Relative risk");
      plot.band(x, lower, upper, RED);
      plot.line(x, estimate, RED, 2);
      plot.line([x[k], x[k]], [lower[k], upper[k]], "currentColor", 1.5);
      plot.dot(x[k], estimate[k]);
      const [middle, low, high] = [estimate, lower, upper].map((values) => values[k]?.toFixed(2) ?? "unknown");
      slider.ariaValueText = reading.textContent =
        `With ${risk.name} at ${amount(x[k])}${risk.unit} (percentile ${risk.percentile[region][k]} of the region's ${risk.step}s), ` +
        `the risk is ${middle} (95% interval ${low} to ${high}) times that at ${amount(risk.reference[region])}${risk.unit}.`;
    }

    slider.addEventListener("input", () => {
      percentile = risk.percentile[part("region").selectedIndex][slider.value];
      draw();
    });
    return { draw };
  }

  const panes = data.risks.map(riskPane);

  function draw() {
    const region = part("region").selectedIndex, age = part("age").selectedIndex;
    const width = Math.max(document.getElementById("explorer").clientWidth, 280);
    part("fan").replaceChildren();
    panes.forEach((pane) => pane.draw());
    const { past, ahead } = data, seen = past.y[region][age], mean = ahead.mean[region][age];
    const [lowest, low, high, highest] = ahead.bounds[region][age];
    const fan = chart(part("fan"), width, [...past.x, ...ahead.x], [...seen, ...lowest, ...highest], "Year", "Deaths a week");
    fan.band(ahead.x, lowest, highest, BLUE);
    fan.band(ahead.x, low, high, BLUE);
    fan.line(ahead.x, mean, BLUE, 2);
    fan.line(past.x, seen, "currentColor", 0.8);
    const average = mean.reduce((sum, value) => sum + value) / mean.length;
    const weekly = average.toLocaleString("en", { maximumFractionDigits: average < 100 ? 1 : 0 });
    part("reading").textContent =
      `${data.regions[region]}, ages ${data.ages[age]}: the forecast expects ${weekly} deaths in an average week.`;
  }

  for (const [name, options] of [["region", data.regions], ["age", data.ages]]) {
    part(name).append(...options.map((text) => new Option(text)));
    part(name).addEventListener("change", draw);
  }
  part("age").selectedIndex = Math.max(data.ages.length - 2, 0);
  // The column also changes its width when the window does not, as when the theme's sidebars appear.
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(part("reading"));
  draw();
})();
