// Today's power against the limit. The chart library is fetched only once there is something to draw.

import { draw, line, wallClock, withGaps } from "./chart.js";

// Reading the history makes the gateway write out what it holds, which an SD card should not do every minute.
const AGAIN_MS = { young: 60000, grown: 300000 };
const GROWN_POINTS = 30;
const today = document.getElementById("today");
const { zone, voltageV, ...titles } = today.dataset;
let library;

const loadLibrary = () =>
  (library ??= new Promise((onload) => {
    const onerror = () => onload((library = null));
    document.head.append(Object.assign(document.createElement("script"), { src: "/static/plotly.min.js", onload, onerror }));
  }));

async function pointsOf(series) {
  const response = await fetch(`/api/v1/history?${new URLSearchParams({ series, hours: 25 })}`).catch(() => null);
  const history = response?.ok && (await response.json().catch(() => null));
  if (!history) return [];
  const day = wallClock(zone)(Date.now()).slice(0, 10);
  return withGaps(history).map((point) => ({ ...point, time: wallClock(zone)(point.time) })).filter(({ time }) => time >= day);
}

function kilowatts({ power_w, current_a }) {
  if (power_w != null) return power_w / 1000;
  return current_a.length && !current_a.includes(null) ? (current_a.reduce((sum, amps) => sum + amps) * voltageV) / 1000 : null;
}

async function show(chart) {
  const supply = JSON.parse(chart.dataset.supply);
  const [points, cars] = await Promise.all([pointsOf(`circuit/${supply.id}`), supply.has_cars_series ? pointsOf("site/cars") : []]);
  if (points.length < 2 || !(await loadLibrary())) return points.length;
  // A single-phase supply has a third of the power behind the same fuse.
  const phases = [0, 1, 2].filter((n) => supply.phases.includes(n) || points.some((point) => point.current_a[n])).length || 3;
  const limit = ({ limit_a }) => (limit_a == null ? null : Math.min((limit_a * phases * voltageV) / 1000, supply.limit_kw ?? Infinity));
  const times = (own) => own.map(({ time }) => time);
  draw(chart, [
    line(supply.has_cars_series ? titles.grid : titles.total, times(points), points.map(kilowatts), "l2"),
    line(titles.cars, times(cars), cars.map(kilowatts), "accent"),
    { ...line(titles.limit, times(points), points.map(limit), "bad", { dash: "dot", shape: "hv" }), mode: "lines" },
  ], "kW");
  chart.previousElementSibling.hidden = !chart.hidden;
  return points.length;
}

async function keepDrawn() {
  const counts = document.hidden ? [0] : await Promise.all([...today.querySelectorAll(".chart")].map(show));
  setTimeout(keepDrawn, Math.max(...counts) < GROWN_POINTS ? AGAIN_MS.young : AGAIN_MS.grown);
}

keepDrawn();
