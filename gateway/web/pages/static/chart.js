// Plotly charts in the page's own colours.

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

// Plotly knows no zones, so it is given the site's wall-clock time.
export const wallClock = (timeZone) => (time) => new Date(time).toLocaleString("sv", { timeZone });

export const line = (name, x, y, colourName, style = {}) => ({
  name, x, y, mode: x.length < 30 ? "lines+markers" : "lines", line: { color: colour(colourName), width: 2, ...style },
});

// A line must not be drawn across the hours in which nothing was recorded.
export function withGaps({ points, step_s }) {
  const gapMs = 1000 * Math.max(step_s, 900);
  return points.flatMap((point, index) =>
    index && new Date(point.time) - new Date(points[index - 1].time) > gapMs ? [{ time: point.time, current_a: [] }, point] : [point],
  );
}

// Plotly's script knows only English, so the reader's months, date order and separators come from the browser.
function localFormats(locale) {
  const sample = new Date(2023, 0, 1); // a Sunday
  const named = (count, date, options) => Array.from({ length: count }, (_, n) => date(n).toLocaleDateString(locale, options));
  const months = (month) => named(12, (n) => new Date(2023, n, 1), { month });
  const days = (weekday) => named(7, (n) => new Date(2023, 0, 1 + n), { weekday });
  const codes = { day: "%-d", month: "%b", year: "%Y" };
  const pattern = (options) =>
    new Intl.DateTimeFormat(locale, { day: "numeric", month: "short", ...options }).formatToParts(sample).map(({ type, value }) => codes[type] ?? value).join("");
  const sign = (kind) => new Intl.NumberFormat(locale).formatToParts(12345.6).find(({ type }) => type === kind).value;
  return {
    months: months("long"), shortMonths: months("short"), days: days("long"), shortDays: days("short"),
    dayMonth: pattern({}), dayMonthYear: pattern({ year: "numeric" }), decimal: sign("decimal"), thousands: sign("group"),
  };
}

export function draw(element, lines, unit) {
  const known = lines.filter(({ y }) => y.filter((value) => value !== null).length > 1);
  element.hidden = !known.length;
  if (element.hidden) return;
  const axis = { gridcolor: colour("line"), zerolinecolor: colour("line"), automargin: true };
  const layout = {
    xaxis: { ...axis, type: "date" },
    yaxis: { ...axis, title: { text: unit }, rangemode: "tozero", hoverformat: ".2~f" },
    font: { color: colour("text") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    margin: { t: 36, r: 12, b: 36, l: 48 },
    legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    showlegend: true,
    hovermode: "x unified",
  };
  const { locale } = document.documentElement.dataset;
  const locales = { [locale]: { format: localFormats(locale), dictionary: {} } };
  Plotly.react(element, known, layout, { responsive: true, displayModeBar: false, showTips: false, locale, locales });
}
