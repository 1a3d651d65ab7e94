// What is typed stays in this browser until the server has stored it. A draft is a form's, or one trial's row.
"use strict";

const drafts = {
  key: (scope) => ["permbo", document.body.dataset.drafts, scope.dataset.draft ?? scope.dataset.trial].join("/"),

  fields: (scope) =>
    [...scope.querySelectorAll("input[name], select[name], textarea[name]")].filter(
      (field) => field.name !== "once" && (field.closest("[data-trial]") ?? field.form) === scope,
    ),

  save(field) {
    if (!field.closest("form[data-draft]")) return;
    const scope = field.closest("[data-trial]") ?? field.closest("form");
    if (scope.dataset.trial) {
      scope.querySelector("[name^=edited-]").value = "1";
      scope.classList.add("edited");
    }
    const values = drafts.fields(scope).map((x) => [x.name, x.type === "checkbox" ? x.checked : x.value]);
    const rows = [...scope.querySelectorAll("[data-rows]")].map((x) => [x.dataset.rows, x.children.length]);
    localStorage.setItem(drafts.key(scope), JSON.stringify({ values, rows }));
  },

  restore(root) {
    for (const scope of root.querySelectorAll("form[data-draft], [data-trial]")) {
      const draft = JSON.parse(localStorage.getItem(drafts.key(scope)));
      if (!draft) continue;
      for (const [key, count] of draft.rows) {
        const rows = scope.querySelector(`[data-rows=${key}]`);
        while (rows.children.length > count) rows.lastElementChild.remove();
        while (rows.children.length < count) drafts.addRow(key);
      }
      const left = drafts.fields(scope);
      for (const [name, value] of draft.values) {
        const place = left.findIndex((x) => x.name === name);
        if (place < 0) continue;
        const [field] = left.splice(place, 1);
        // The components that a factor may belong to are offered only later, once they are restored themselves.
        if (field.name === "factor_of" && value) field.add(new Option(value, value));
        field[field.type === "checkbox" ? "checked" : "value"] = value;
        if (field.value !== field.defaultValue) field.closest("details")?.setAttribute("open", "");
      }
      if (scope.dataset.trial) scope.classList.add("edited");
    }
  },

  addRow(key) {
    const rows = document.querySelector(`[data-rows=${key}]`);
    rows.append(document.querySelector(`[data-row=${key}]`).content.firstElementChild.cloneNode(true));
    return rows.lastElementChild;
  },

  forget(form) {
    if (!form.dataset.draft) return;
    for (const scope of [form, ...form.querySelectorAll("[data-trial]")]) localStorage.removeItem(drafts.key(scope));
  },
};

// On a slow connection, typing can begin before this script has come.
const early = [...document.querySelectorAll("form[data-draft] :is(label, td) > :is(input, textarea)")]
  .filter((field) => field.type !== "checkbox" && field.value !== field.defaultValue)
  .map((field) => [field, field.value]);
drafts.restore(document);
for (const [field, value] of early) drafts.save(Object.assign(field, { value }));
document.addEventListener("input", (event) => drafts.save(event.target));
