import { draw, line, wallClock, withGaps } from "./chart.js";

const AGAIN_MS = 60000;
const [form, current, power, empty, stale] = ["choice", "current", "power", "empty", "stale"].map((id) => document.getElementById(id));

async function show() {
  const query = new URLSearchParams({ series: form.series.value, hours: form.hours.value });
  const response = await fetch(`/api/v1/history?${query}`).catch(() => null);
  if (response?.status === 401) return location.reload();
  stale.hidden = Boolean(response?.ok);
  if (!response?.ok) return;
  const points = withGaps(await response.json());
  const x = points.map(({ time }) => time).map(wallClock(current.dataset.zone));
  const phases = [0, 1, 2].map((n) => line(`L${n + 1}`, x, points.map((p) => p.current_a[n] ?? null), `l${n + 1}`));
  const limit = line(current.dataset.limit, x, points.map((p) => p.limit_a ?? null), "dim", { dash: "dot", shape: "hv" });
  draw(current, [...phases, limit], "A");
  draw(power, [line(power.dataset.power, x, points.map((p) => (p.power_w == null ? null : p.power_w / 1000)), "accent")], "kW");
  empty.hidden = !(current.hidden && power.hidden);
}

form.addEventListener("change", show);
setInterval(show, AGAIN_MS);
show();
