// The keyboard and the clipboard in the table of results, the sheet that is dropped, and the plan's rows.
"use strict";

const column = (key) => [...document.querySelectorAll(`[data-column="${key}"]`)];

function setValue(field, value) {
  field.value = value;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

document.addEventListener("keydown", (event) => {
  const key = event.target.dataset?.column;
  const move = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!key || !move || event.isComposing) return;
  event.preventDefault();
  const form = event.target.form;
  if (event.ctrlKey || event.metaKey) return form.requestSubmit();
  const next = column(key)[column(key).indexOf(event.target) + move];
  (next ?? (move > 0 ? form.querySelector("button.primary") : event.target)).focus();
  next?.select();
});

// A pasted column runs down the table, and further columns go to the next outcomes. It never spills over stored results.
document.addEventListener("paste", (event) => {
  const key = event.target.dataset?.column;
  const lines = event.clipboardData.getData("text/plain").replace(/\r?\n$/, "").split(/\r?\n|\r/);
  if (!key || (lines.length === 1 && !lines[0].includes("\t"))) return;
  event.preventDefault();
  const start = column(key).indexOf(event.target);
  const cells = lines.flatMap((line, down) =>
    line.split("\t").map((text, across) => [column(across ? Number(key) + across : key)[start + down], text.trim()]),
  );
  event.target.closest("td").querySelector(".error")?.remove();
  const spills = ([field, text]) => text && (!field || (field.defaultValue && !event.target.defaultValue));
  if (cells.some(spills)) {
    const problem = `The ${lines.length} pasted rows do not fit the empty cells from here on. Check what you copied.`;
    return event.target.after(paragraph("error from-post", problem, "alert"));
  }
  for (const [field, text] of cells) if (field && (text || !field.defaultValue)) setValue(field, text);
});

const upload = document.getElementById("upload");
if (upload) {
  upload.addEventListener("change", (event) => {
    if (event.target.type === "file") document.getElementById("preview").replaceChildren();
    upload.requestSubmit();
  });
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name !== "drop") return;
      upload.elements.file.files = event.dataTransfer.files;
      upload.elements.file.dispatchEvent(new Event("change", { bubbles: true }));
      upload.scrollIntoView();
    });
  }
}

const plan = document.querySelector("[data-size]");
let sizing;

// The components as the server reads them: parted by lines, or else by tabs, by semicolons or by commas.
function typedLabels() {
  const text = plan.elements.components.value.trim();
  const mark = ["\n", "\t", ";"].find((x) => text.includes(x)) ?? ",";
  return text.split(mark).map((x) => x.trim()).filter(Boolean);
}

// What is chosen stays on offer when its line is deleted, so that no factor is untied unasked.
function renewOwners(choice, labels) {
  const chosen = choice.value;
  const offered = [...new Set([...labels, chosen])].filter(Boolean);
  choice.replaceChildren(choice.options[0], ...offered.map((x) => new Option(x, x)));
  choice.value = chosen;
  const earlier = choice.closest(".row").querySelector("[data-if-moved]");
  if (earlier) earlier.hidden = chosen === choice.dataset.was;
}

function renewPlan() {
  for (const choice of plan.querySelectorAll("[data-switch]")) {
    for (const label of choice.closest(".row").querySelectorAll("[data-when]")) {
      label.hidden = !label.dataset.when.split(" ").includes(choice.value);
    }
  }
  const labels = typedLabels();
  document.getElementById("labels").replaceChildren(...labels.map((x) => new Option(x)));
  for (const choice of plan.querySelectorAll("[name=factor_of]")) renewOwners(choice, labels);
  clearTimeout(sizing);
  const own = (sizing = setTimeout(async () => {
    const got = await answer(plan.dataset.size, { method: "POST", body: new FormData(plan) });
    if (own === sizing) document.getElementById("size").textContent = got.text ?? "";
  }, 300));
}

if (plan) {
  plan.addEventListener("input", renewPlan);
  renewPlan();
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const { add, remove, append, print } = button?.dataset ?? {};
  if (add) drafts.addRow(add).querySelector("label input, label select").focus();
  if (remove !== undefined) {
    plan.querySelector(`[data-add=${button.closest("[data-rows]").dataset.rows}]`).focus();
    button.closest(".row").remove();
  }
  if (add || remove !== undefined) setValue(plan.elements.components, plan.elements.components.value);
  if (append !== undefined) {
    const order = button.form.elements.order;
    setValue(order, append && order.value ? `${order.value} > ${append}` : append);
  }
  if (print !== undefined) window.print();
});
