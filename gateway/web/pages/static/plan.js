import { draw, line, wallClock } from "./chart.js";

const AGAIN_MS = 15000;
const [power, price, charge] = ["power", "price", "charge"].map((id) => document.getElementById(id));
const titles = power.dataset;

const summed = (parts, slots) => parts.length && slots.map((_, n) => parts.reduce((kw, part) => kw + part.power_kw[n], 0));

async function show() {
  const response = await fetch("/api/v1/plan").catch(() => null);
  if (!response?.ok) return;
  const { edges = [], cars = [], batteries = [], site } = (await response.json()).plan ?? {};
  const x = edges.map(wallClock(power.dataset.zone));
  // The last value comes twice, so that the last slot has a width.
  const steps = (name, y, colour, style) => (y ? [{ ...line(name, x, [...y, y.at(-1)], colour, { shape: "hv", ...style }), mode: "lines" }] : []);
  draw(power, [
    ...steps(titles.cars, summed(cars, x.slice(1)), "accent", { width: 3 }),
    ...steps(titles.battery, summed(batteries, x.slice(1)), "l3"),
    ...steps(titles.pv, site?.pv_kw.some(Boolean) && site.pv_kw, "l1"),
    ...steps(titles.building, site?.load_kw, "dim"),
    ...steps(titles.grid, site?.grid_kw, "text", { dash: "dot" }),
  ], "kW");
  draw(price, steps(titles.price, power.dataset.currency && site?.price, "l1"), `${power.dataset.currency}/kWh`);
  draw(charge, batteries.map((battery) => line(battery.name, x.slice(1), battery.soc_percent, "l3")), "%");
}

setInterval(show, AGAIN_MS);
show();
