// Makes an access key and shows it, this once.

import { apiHeaders, problemOf } from "./forms.js";
import { refresh } from "./live.js";

const form = document.getElementById("new-key");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const response = await fetch("/api/v1/access-keys", {
    method: "POST",
    headers: apiHeaders(),
    body: JSON.stringify(Object.fromEntries(new FormData(form))),
  }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  const [issued, failed] = [form.querySelector(".good"), form.querySelector(".bad")];
  issued.hidden = !response?.ok;
  failed.hidden = !issued.hidden;
  issued.querySelector("code").textContent = answer?.key ?? "";
  failed.textContent = response?.ok ? "" : problemOf(response, answer, form);
  if (response?.ok) form.reset();
  await refresh();
});
