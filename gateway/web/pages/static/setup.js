// The steps of the first set-up. Each form's data-action names a function here, which saves it through the API.

import { apiHeaders, problemOf } from "./forms.js";

const RESTART_PATIENCE_MS = 20000;
const LOOK_EVERY_MS = 1500;
const NEW_METER = "grid";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const entry = (section, id) => `site/${section}/${encodeURIComponent(id)}`;

async function api(method, path, body, headers = {}) {
  const response = await fetch(`/api/v1/${path}`, {
    method,
    headers: { ...apiHeaders(), ...headers },
    body: body && JSON.stringify(body),
  }).catch(() => null);
  if (response?.status === 401) location.assign("/login");
  const answer = await response?.json().catch(() => null);
  if (response?.ok) return answer;
  throw new Error(problemOf(response, answer));
}

async function goOnTo(step) {
  await api("PUT", "setup/progress", { step });
  location.assign(`/setup/${step}`);
}

// The gateway restarts to take the time zone, once it has an admin.
async function untilRestarted() {
  for (const end = Date.now() + RESTART_PATIENCE_MS; Date.now() < end; await pause(300)) {
    const site = await api("GET", "site").catch(() => null);
    if (site?.file.needs_restart.length === 0) return;
  }
}

function meterIn(fields) {
  const unit = fields.unit.value === "" ? {} : { unit: fields.unit.valueAsNumber };
  return { profile: fields.profile.value, host: fields.host.value.trim(), port: fields.port.valueAsNumber, ...unit };
}

const actions = {
  async site({ elements: fields }) {
    await api("PATCH", "site/general", { name: fields.site.value, timezone: fields.timezone.value.trim(), language: fields.language.value });
    if (!fields.admin) return goOnTo("fuse");
    await api("POST", "setup/admin", { name: fields.admin.value, password: fields.password.value });
    await untilRestarted();
    location.assign("/setup/fuse");
  },

  async fuse({ elements: fields, dataset }) {
    await api("PATCH", entry("circuits", dataset.circuit), { name: dataset.name, limit_a: fields.limit_a.valueAsNumber });
    await goOnTo("load");
  },

  async load({ elements: fields, dataset }) {
    const circuit = { other_load_a: fields.other_load_a.valueAsNumber };
    if (fields.has_meter.checked) {
      circuit.meter = dataset.meter || NEW_METER;
      if (dataset.meter) await api("PATCH", entry("meters", circuit.meter), { unit: null, ...meterIn(fields) });
      else await api("PUT", entry("meters", circuit.meter), meterIn(fields));
    } else if (dataset.meter) {
      circuit.meter = null;
    }
    await api("PATCH", entry("circuits", dataset.circuit), circuit);
    if (circuit.meter === null) await api("DELETE", entry("meters", dataset.meter));
    await goOnTo("chargers");
  },

  async adopt(form) {
    const [fields, name] = [form.elements, form.elements.name.value.trim()];
    const charger = {
      ...(name && { name }),
      circuit: form.dataset.circuit,
      phases: fields.phases.value.split(" "),
      max_a: fields.max_a.valueAsNumber,
      connectors: fields.connectors.valueAsNumber,
    };
    await api("PUT", entry("chargers", form.dataset.charger), charger, { "If-None-Match": "*" });
    form.hidden = true;
  },

  finish: () => goOnTo("done"),
};

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.action) return;
  event.preventDefault();
  const button = form.querySelector("button:not([type])");
  form.querySelector("[role=alert]")?.remove();
  button.disabled = true;
  try {
    await actions[form.dataset.action](form);
  } catch (error) {
    button.before(Object.assign(document.createElement("p"), { className: "note bad", role: "alert", textContent: error.message }));
  }
  button.disabled = false;
});

function prepareSite({ elements: fields }) {
  fields.timezone.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  for (const field of fields.admin ? [fields.password, fields.repeated] : []) {
    field.addEventListener("input", () =>
      fields.repeated.setCustomValidity(fields.password.value === fields.repeated.value ? "" : fields.repeated.dataset.differs),
    );
  }
}

function prepareLoad({ elements: fields }) {
  const reading = document.getElementById("reading");
  const show = (kind, ...lines) => Object.assign(reading, { hidden: false, className: `note ${kind}`, textContent: lines.join("\n") });
  const amps = (value) => value?.toLocaleString(document.documentElement.lang, { minimumFractionDigits: 1, maximumFractionDigits: 1 }) ?? "–";
  const followBox = () => (fields.meter.disabled = !fields.has_meter.checked);
  fields.has_meter.addEventListener("change", followBox);
  followBox();
  fields.meter.addEventListener("input", () => (reading.hidden = true));
  fields.test.addEventListener("click", async () => {
    if (![...fields.meter.elements].every((field) => field.reportValidity())) return;
    show("", reading.dataset.waiting);
    const report = await api("POST", "site/test", meterIn(fields)).catch((error) => ({ error: error.message }));
    if (!report.ok) return show("bad", reading.dataset.bad, report.error);
    const currents = report.current_a.map((value, phase) => `L${phase + 1} ${amps(value)} A`).join(" · ");
    show(report.warnings.length ? "warn" : "good", reading.dataset.good, currents, ...report.warnings);
  });
}

// Forms are only added and removed, never patched or moved, so that a half-typed name stays with its charger.
async function watchUnknown(list) {
  const byCharger = (parent) => new Map([...parent.children].map((form) => [form.dataset.charger, form]));
  for (;;) {
    await pause(LOOK_EVERY_MS);
    const adopted = [...list.children].filter((form) => form.hidden);
    const text = await fetch(location.href).then((response) => response.text()).catch(() => "");
    const freshList = new DOMParser().parseFromString(text, "text/html").getElementById(list.id);
    if (!freshList) continue;
    const [shown, fresh] = [byCharger(list), byCharger(freshList)];
    for (const [id, form] of shown) if (!fresh.has(id) || adopted.includes(form)) form.remove();
    for (const [id, form] of fresh) if (!shown.has(id)) list.append(form);
  }
}

const preparations = { "[data-action=site]": prepareSite, "[data-action=load]": prepareLoad, "#unknown": watchUnknown };
for (const [selector, prepare] of Object.entries(preparations)) document.querySelectorAll(selector).forEach(prepare);
