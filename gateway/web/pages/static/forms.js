// Sends every form and button with data-api="METHOD /path" to the API.

import { refresh } from "./live.js";

const TOAST_MS = { good: 3000, bad: 15000 };
let toastTimer;

function toast(text, kind) {
  const element = document.getElementById("toast");
  Object.assign(element, { textContent: text, className: `note ${kind}` });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => Object.assign(element, { textContent: "", className: "" }), TOAST_MS[kind]);
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.type === "number") return field.valueAsNumber;
  if ("json" in field.dataset) return JSON.parse(field.value);
  return "list" in field.dataset ? field.value.split(/[\s,]+/).filter(Boolean) : field.value;
}

async function send(source, values, file) {
  const [method, template] = source.dataset.api.split(" ");
  if (source.dataset.confirm && !confirm(source.dataset.confirm)) return;
  const path = template.replace(/{(\w+)}/g, (_, name) => {
    const value = values[name];
    delete values[name];
    return encodeURIComponent(value);
  });
  const headers = {
    "Content-Type": file ? "text/csv" : "application/json",
    "X-CSRF-Token": document.querySelector("meta[name=csrf]").content,
  };
  const response = await fetch(path, { method, headers, body: file ?? (values && JSON.stringify(values)) }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!response?.ok) return toast(answer?.detail ?? "The gateway does not answer. Try again.", "bad");
  if (source.dataset.then) return location.assign(source.dataset.then);
  const output = source.querySelector("output");
  if (output) output.textContent = JSON.stringify(answer, null, 2);
  else toast([source.dataset.done ?? "Done.", ...(answer?.warnings ?? [])].join("\n"), "good");
  if (document.querySelector("[data-live]")) await refresh();
}

function fill(form, values) {
  for (const [name, value] of Object.entries(values)) {
    const field = form.elements[name];
    field[field.type === "checkbox" ? "checked" : "value"] = value ?? "";
  }
  form.elements[0].focus();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  const filled = [...form.elements].filter((field) => field.name && field.value !== "");
  send(form, Object.fromEntries(filled.map((field) => [field.name, valueOf(field)])), form.elements.file?.files[0]);
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const values = button?.dataset.body && JSON.parse(button.dataset.body);
  if (button?.dataset.api) send(button, values);
  else if (button?.dataset.fill) fill(document.getElementById(button.dataset.fill), values);
  else if (button && "print" in button.dataset) print();
});
