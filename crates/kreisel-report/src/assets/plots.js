// Draws every .plot element from the data that it holds.
for (const element of document.querySelectorAll(".plot")) {
  const plot = JSON.parse(element.firstChild.textContent);
  // Plotly reads markup in labels, and users' names must stay text.
  const text = (label) => label.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const axis = (label, isLogarithmic) => ({
    title: { text: text(label) },
    type: isLogarithmic ? "log" : "linear",
    exponentformat: "e",
    minorloglabels: "complete",
    automargin: true,
    zerolinecolor: "#c5ccd6",
  });
  const symbols = ["circle-open", "diamond-open", "square-open", "x-thin-open"];
  let marked = 0;
  const styles = {
    line: () => ({ mode: "lines", line: { width: 1.5 } }),
    outline: () => ({ mode: "lines", line: { width: 1.5, color: "#222" } }),
    dots: () => ({ mode: "markers", marker: { size: 6 } }),
    marks: () => ({ mode: "markers", marker: { size: 11, color: "#222", symbol: symbols[marked++ % 4], line: { width: 1.5 } } }),
  };
  const isCrowded = plot.curves.length > 16;
  const traces = plot.curves
    .filter(({ x }) => x.length > 0)
    .map(({ name, style, x, y }) => ({ name: text(name), x, y, showlegend: !isCrowded || style !== "line", ...styles[style]() }));
  if (plot.colours) {
    const { label, x, y, values } = plot.colours;
    const colorbar = { title: { text: text(label), side: "right" }, thickness: 14, exponentformat: "e" };
    traces.unshift({ type: "heatmap", x, y, z: values, colorscale: "Viridis", hoverongaps: false, colorbar, name: "" });
  }
  const layout = {
    title: { text: text(plot.title), font: { size: 14 }, x: 0.01 },
    xaxis: axis(plot.x_label, plot.is_logarithmic[0]),
    yaxis: { ...axis(plot.y_label, plot.is_logarithmic[1]), ...(plot.is_to_scale ? { scaleanchor: "x" } : {}) },
    showlegend: !plot.colours,
    margin: { l: 60, r: 10, t: 36, b: 45 },
    font: { family: "system-ui, sans-serif" },
  };
  // Beside the plot, long names would leave it no room.
  const listed = traces.filter(({ showlegend }) => showlegend);
  if (layout.showlegend && listed.some(({ name }) => name.length > 28)) {
    const height = 20 * listed.length + 30;
    element.style.height = `${element.clientHeight + height}px`;
    layout.margin.b += height;
    layout.legend = { x: 0, xanchor: "left", y: -0.22, yanchor: "top" };
  }
  Plotly.newPlot(element, traces, layout, { responsive: true, displaylogo: false });
}
