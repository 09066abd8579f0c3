// Reads a settings form as the keys of the site file.

function periodOf(row) {
  const days = [...row.querySelectorAll("[data-day]")];
  const parts = [...row.querySelectorAll("[data-part]")].filter((part) => part.value !== "");
  const period = Object.fromEntries(parts.map((part) => [part.dataset.part, part.type === "number" ? part.valueAsNumber : part.value]));
  if (days.some((day) => !day.checked)) period.days = days.filter((day) => day.checked).map((day) => day.dataset.day);
  return period;
}

function valueOf(field) {
  const { kind } = field.dataset;
  if (kind === "truth") return field.checked;
  if (kind === "periods") return [...field.querySelectorAll(".period")].map(periodOf);
  if (field.value === "") return null;
  if (kind === "number") return field.valueAsNumber;
  if (kind === "list") return field.value.split(",").map((item) => item.trim()).filter(Boolean);
  return kind === "wiring" ? field.value.split(",") : field.value;
}

// By dotted key. An empty field is null.
export function valuesOf(form) {
  return Object.fromEntries([...form.querySelectorAll("[data-kind]")].map((field) => [field.name, valueOf(field)]));
}

export function stated(values) {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null && value !== false));
}

// Only these are sent, so that all else stays as the file has it.
export function changed(form, before) {
  const now = valuesOf(form);
  const values = Object.fromEntries(Object.entries(now).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(before[key])));
  for (const box of form.querySelectorAll("[data-clears]:checked")) values[box.dataset.clears] ??= null;
  return values;
}

export function nested(values) {
  const entry = {};
  for (const [key, value] of Object.entries(values)) {
    const [outer, inner] = key.split(".");
    if (inner) (entry[outer] ??= {})[inner] = value;
    else entry[outer] = value;
  }
  if (entry.modbus?.profile === null) entry.modbus = null;
  return entry;
}
