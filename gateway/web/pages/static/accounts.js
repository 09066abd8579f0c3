// Makes an access key and shows it, this once.

import { refresh } from "./live.js";

const form = document.getElementById("new-key");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const response = await fetch("/api/v1/access-keys", {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-CSRF-Token": document.querySelector("meta[name=csrf]").content },
    body: JSON.stringify(Object.fromEntries(new FormData(form))),
  }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  const [issued, failed] = [form.querySelector(".good"), form.querySelector(".bad")];
  issued.hidden = !response?.ok;
  failed.hidden = !answer?.detail;
  issued.querySelector("code").textContent = answer?.key ?? "";
  failed.textContent = answer?.detail ?? "";
  if (response?.ok) form.reset();
  await refresh();
});
