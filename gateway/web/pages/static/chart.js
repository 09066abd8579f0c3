// Plotly charts in the page's own colours.

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

// Plotly knows no zones, so it is given the site's wall-clock time.
export const wallClock = (timeZone) => (time) => new Date(time).toLocaleString("sv", { timeZone });

export const line = (name, x, y, colourName, style = {}) => ({
  name, x, y, mode: x.length < 30 ? "lines+markers" : "lines", line: { color: colour(colourName), width: 2, ...style },
});

export function draw(element, lines, unit) {
  const known = lines.filter(({ y }) => y.filter((value) => value !== null).length > 1);
  element.hidden = !known.length;
  if (element.hidden) return;
  const axis = { gridcolor: colour("line"), zerolinecolor: colour("line"), automargin: true };
  const layout = {
    xaxis: { ...axis, type: "date" },
    yaxis: { ...axis, title: { text: unit }, rangemode: "tozero" },
    font: { color: colour("text") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    margin: { t: 36, r: 12, b: 36, l: 48 },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    showlegend: true,
    hovermode: "x unified",
  };
  Plotly.react(element, known, layout, { responsive: true, displayModeBar: false });
}
