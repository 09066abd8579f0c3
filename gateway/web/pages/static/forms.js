// Sends every form and button with data-api="METHOD /path" to the API.

import { refresh } from "./live.js";

const TOAST_MS = { good: 3000, bad: 15000 };
const CARRIED_OUT = ["Accepted", "Unlocked", "Scheduled", "RebootRequired", ""]; // of a charger's answers
const texts = document.getElementById("toast").dataset;
let toastTimer;

const filledIn = (text, values) => text.replace(/{(\w+)}/g, (whole, name) => values?.[name] ?? whole);

export const apiHeaders = () => ({
  "Content-Type": "application/json",
  "X-CSRF-Token": document.querySelector("meta[name=csrf]").content,
  "X-Page-Language": document.documentElement.dataset.locale,
});

// What a refusal says, in the page's language and with the form's own labels.
export function problemOf(response, answer, form) {
  const labelOf = (name) => form?.elements?.[name]?.labels?.[0]?.firstChild?.textContent.trim() || name;
  if (answer?.fields) return Object.entries(answer.fields).map(([name, text]) => `${labelOf(name)}: ${text}`).join("\n");
  return answer?.shown ?? texts[`status${response?.status}`] ?? answer?.detail ?? texts.noAnswer;
}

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
  return "list" in field.dataset ? field.value.split(field.dataset.list || /[\s,]+/).filter(Boolean) : field.value;
}

async function send(source, values, file) {
  const [method, template] = source.dataset.api.split(" ");
  if (source.dataset.confirm && !confirm(source.dataset.confirm)) return;
  const path = template.replace(/{(\w+)}/g, (_, name) => {
    const value = values[name];
    delete values[name];
    return encodeURIComponent(value);
  });
  const headers = { ...apiHeaders(), ...(file && { "Content-Type": "text/csv" }) };
  const response = await fetch(path, { method, headers, body: file ?? (values && JSON.stringify(values)) }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (!response?.ok) return toast(problemOf(response, answer, source), "bad");
  if (source.dataset.then) return location.assign(source.dataset.then);
  const output = source.querySelector("output");
  if ("command" in source.dataset) {
    const isDone = CARRIED_OUT.includes(answer.status);
    toast(isDone ? texts.accepted : filledIn(texts.declined, answer), isDone ? "good" : "bad");
    if (output) output.textContent = Object.keys(answer.details).length ? JSON.stringify(answer, null, 2) : "";
  } else if (output) output.textContent = JSON.stringify(answer, null, 2);
  else toast([filledIn(source.dataset.done ?? texts.done, answer), ...(answer?.warnings ?? [])].join("\n"), "good");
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
  const values = Object.fromEntries(filled.map((field) => [field.name, valueOf(field)]));
  for (const box of form.querySelectorAll("[data-item]:checked")) (values[box.dataset.item] ??= []).push(box.value);
  send(form, values, form.elements.file?.files[0]);
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const values = button?.dataset.body && JSON.parse(button.dataset.body);
  if (button?.dataset.api) send(button, values);
  else if (button?.dataset.fill) fill(document.getElementById(button.dataset.fill), values);
  else if (button && "print" in button.dataset) print();
});
