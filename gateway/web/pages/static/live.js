// Keeps every [data-live] part up to date, in place, so that focus and half-typed input survive.

const EVERY_MS = Number(document.querySelector("[data-every-ms]")?.dataset.everyMs ?? 1000);
const REST_PER_WORK = 10; // a large page must not keep a small gateway busy
const PATIENCE_MS = 8000;
let latest = 0;

function morph(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  // A row is replaced whole if it is now another connector's, so that a key press cannot hit the wrong one.
  if (shown.nodeName !== fresh.nodeName || shown.dataset?.connector !== fresh.dataset?.connector) {
    shown.replaceWith(fresh);
  } else if (shown.nodeType !== Node.ELEMENT_NODE) {
    shown.nodeValue = fresh.nodeValue;
  } else {
    for (const name of shown.getAttributeNames()) if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
    const [olds, news] = [[...shown.childNodes], [...fresh.childNodes]];
    news.forEach((node, index) => (olds[index] ? morph(olds[index], node) : shown.append(node)));
    olds.slice(news.length).forEach((node) => node.remove());
  }
}

export async function refresh() {
  const own = ++latest;
  const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
  const text = await response?.text().catch(() => null);
  if (own !== latest) return;
  if (response?.redirected || response?.status === 404) return location.reload();
  document.getElementById("stale").hidden = Boolean(response?.ok && text);
  const fresh = new DOMParser().parseFromString(text ?? "", "text/html");
  for (const part of document.querySelectorAll("[data-live]")) {
    const freshPart = fresh.getElementById(part.id);
    if (freshPart) morph(part, freshPart);
  }
}

async function keepLive() {
  const began = performance.now();
  if (!document.hidden) await refresh();
  setTimeout(keepLive, Math.max(EVERY_MS, Math.min(REST_PER_WORK * (performance.now() - began), PATIENCE_MS)));
}

if (document.querySelector("[data-live]")) setTimeout(keepLive, EVERY_MS);
