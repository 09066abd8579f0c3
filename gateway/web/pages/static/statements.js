// Hands the ticked lines of unassigned energy to the form that assigns them.

const form = document.getElementById("assign");
const boxes = [...document.querySelectorAll("#unassigned input[type=checkbox]")];

function collect() {
  const ticked = boxes.filter((box) => box.checked);
  form.elements.lines.value = [...new Set(ticked.map((box) => box.value))].join(" ");
  form.querySelector("button").disabled = !ticked.length;
}

document.addEventListener("change", ({ target }) => {
  if (target.id === "all-lines") for (const box of boxes) box.checked = target.checked;
  collect();
});
addEventListener("pageshow", collect); // a browser may restore the ticks
