// Draws every .plot element from the data that it holds.
for (const element of document.querySelectorAll(".plot")) {
  const plot = JSON.parse(element.firstChild.textContent);
  // Plotly reads markup in labels, and users' names must stay text.
  const text = (label) => label.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const axis = (label) => ({ title: { text: text(label) }, exponentformat: "e", automargin: true, zerolinecolor: "#c5ccd6" });
  const curves = plot.curves.map(({ name, x, y }) => ({ name: text(name), x, y, mode: "lines", line: { width: 1.5 } }));
  const layout = {
    title: { text: text(plot.title), font: { size: 14 }, x: 0.01 },
    xaxis: axis(plot.x_label),
    yaxis: { ...axis(plot.y_label), type: plot.is_logarithmic ? "log" : "linear" },
    showlegend: true,
    margin: { l: 60, r: 10, t: 36, b: 45 },
    font: { family: "system-ui, sans-serif" },
  };
  Plotly.newPlot(element, curves, layout, { responsive: true, displaylogo: false });
}
