// Saves, tests and undoes on the settings pages.

import { apiHeaders, problemOf } from "./forms.js";
import { changed, nested, stated, valuesOf } from "./settings_values.js";

const { words: wordsJson, revision } = document.getElementById("words").dataset;
const words = JSON.parse(wordsJson);
const outcome = document.getElementById("outcome");
const asLoaded = new Map([...document.querySelectorAll("form[data-save]")].map((form) => [form, valuesOf(form)]));

// Translations come as HTML, in which an apostrophe may be an entity.
const word = (key) => key in words && new DOMParser().parseFromString(words[key], "text/html").body.textContent;

function show(place, ...notes) {
  const paragraphs = notes.filter(([, text]) => text).map(([tone, text]) => Object.assign(document.createElement("p"), { className: `note ${tone}`, textContent: text }));
  place.replaceChildren(...paragraphs);
  if (paragraphs.length) place.scrollIntoView({ block: "nearest" });
}

async function call(button, route, body, headers = {}) {
  const [method, path] = route.split(" ");
  button.disabled = true;
  const response = await fetch(path, {
    method,
    headers: { ...apiHeaders(), ...headers },
    body: body && JSON.stringify(body),
  }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  button.disabled = false;
  if (response?.ok) return { ok: true, ...answer };
  return { ...answer, ok: false, detail: problemOf(response, answer, button.form) };
}

function placeOf(element) {
  return element.closest("form")?.querySelector("[data-result]") ?? outcome;
}

function markMistakes(form, mistakes) {
  for (const slot of form.querySelectorAll("[data-mistake]")) {
    const field = form.elements[slot.dataset.mistake];
    const own = mistakes.filter((mistake) => mistake.field === slot.dataset.mistake);
    slot.hidden = !own.length;
    slot.textContent = own.map(({ message, shown }) => shown ?? message.replace(/^`\w+`/, "This")).join("\n").replaceAll("`", "");
    field.ariaInvalid = own.length ? "true" : null;
    if (own.length) slot.closest("details")?.setAttribute("open", "");
  }
  return mistakes.filter(({ field }) => !form.querySelector(`[data-mistake="${field}"]`));
}

const isFilledIn = () => [...asLoaded].some(([form, values]) => form.dataset.back && Object.keys(changed(form, values)).length);

function finish(source, answer, said) {
  const form = source.closest("form");
  if (answer.ok && source.closest("#by-hand") && isFilledIn()) {
    // What was typed stays, so that it can be saved now.
    source.closest("#by-hand").hidden = true;
    document.querySelector("[data-result]").replaceChildren();
    return show(outcome, ["good", said]);
  }
  if (answer.ok) {
    sessionStorage.setItem("settings", JSON.stringify([["good", said], ...(answer.warnings ?? []).map((text) => ["warn", text])]));
    return location.assign(form?.dataset.back ?? location.href);
  }
  const unplaced = form && markMistakes(form, answer.mistakes ?? []);
  const detail = unplaced && answer.mistakes ? unplaced.map(({ place, message, shown }) => shown ?? `${place}: ${message}`).join("\n") : answer.detail;
  const known = word(answer.obstacle);
  show(placeOf(source), ["bad", [known || word("refused"), known && answer.obstacle !== "in-use" ? "" : detail].join("\n").trim()]);
  form?.querySelector("[aria-invalid]")?.focus();
  if (answer.obstacle === "edited-by-hand") {
    document.getElementById("by-hand").hidden = false;
    document.getElementById("by-hand").scrollIntoView({ block: "nearest" });
  }
}

// Receivers go by their position, which another change may have moved.
const guard = (form) => (form && "byPosition" in form.dataset ? { "If-Match": revision } : {});

async function save(form, button) {
  const isNew = form.dataset.save.startsWith("PUT");
  const values = isNew ? stated(valuesOf(form)) : changed(form, asLoaded.get(form));
  const route = form.dataset.save.replace("{id}", encodeURIComponent(values.id?.trim()));
  finish(form, await call(button, route, nested(values), { ...guard(form), ...(isNew && { "If-None-Match": "*" }) }), word("saved"));
}

async function test(button) {
  const [place, values] = [placeOf(button), stated(valuesOf(button.form))];
  const isDevice = !button.form.elements.url;
  const needed = button.form.querySelectorAll("[name$=profile], [name$=host], [name=url]");
  if (![...needed].every((field) => field.reportValidity())) return;
  const receiver = values.url ? { url: values.url } : button.dataset.index && { index: Number(button.dataset.index) };
  show(place, ["", word("testing")]);
  const answer = await call(button, `POST ${button.dataset.test}`, isDevice ? nested(values) : receiver);
  if (!answer.ok) return show(place, ["bad", `${word("fails")}\n${answer.error ?? answer.detail}`]);
  const number = (value) => value?.toLocaleString(document.documentElement.lang, { maximumFractionDigits: 1 }) ?? "–";
  const readings = Object.entries(answer).filter(([key]) => key in words).map(([key, value]) => `${word(key)}: ${[value].flat().map(number).join(" / ")}`);
  show(place, ["good", [word(isDevice ? "answers" : "delivered"), ...readings].join("\n")], ...(answer.warnings ?? []).map((text) => ["warn", text]));
}

function requireDependants() {
  for (const field of document.querySelectorAll("[data-required-with]")) {
    field.required = field.form.elements[field.dataset.requiredWith].value !== "";
  }
}

document.addEventListener("submit", (event) => {
  if (!event.target.dataset.save) return;
  event.preventDefault();
  save(event.target, event.target.querySelector("button.on"));
});

document.addEventListener("click", async (event) => {
  const button = event.target.closest("button");
  const data = button?.dataset ?? {};
  if (data.test) test(button);
  else if ("removePeriod" in data) button.closest(".period").remove();
  else if ("addPeriod" in data) button.form.querySelector(".periods").append(button.form.querySelector("template").content.cloneNode(true));
  else if (data.send && (!data.ask || confirm(data.ask))) {
    finish(button, await call(button, data.send, data.values && JSON.parse(data.values), guard(button.form)), data.said ?? word("saved"));
  }
});

// A browser cannot point at a field that is folded away.
document.addEventListener("invalid", (event) => event.target.closest("details")?.setAttribute("open", ""), true);
document.addEventListener("change", requireDependants);
requireDependants();
show(outcome, ...JSON.parse(sessionStorage.getItem("settings") ?? "[]"));
sessionStorage.removeItem("settings");
