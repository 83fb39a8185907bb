// Every page works without this. It adds shortcuts, live progress and dropping files, and fits tables to
// the screen.
"use strict";

const LIVE_MILLISECONDS = 700;
const SILENT_MILLISECONDS = 10000;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

document.addEventListener("keydown", (event) => {
  const search = document.getElementById("search");
  if (event.key === "/" && search && !event.target.closest("input, textarea, select")) {
    event.preventDefault();
    search.select();
  }
});

// The server would ignore a second click too, by the form's idempotency key.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.ariaBusy === "true") event.preventDefault();
  form.ariaBusy = "true";
});
window.addEventListener("pageshow", () => all("form").forEach((form) => (form.ariaBusy = null)));

// <input type="checkbox" data-all="NAME"> ticks every box of that name.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset.all) return;
  all(`input[name="${target.dataset.all}"]`).forEach((box) => (box.checked = target.checked));
});

// <select data-narrowed-by="NAME …"> offers the groups with a prefix that one of those fields starts with.
for (const select of all("select[data-narrowed-by]")) {
  const groups = all("optgroup", select);
  const sources = select.dataset.narrowedBy.split(" ").map((name) => select.form.elements[name]);
  const fitting = ({ value }) =>
    groups.filter(({ dataset }) => dataset.prefixes.split(" ").some((one) => value.normalize("NFKC").trim().startsWith(one)));
  const narrow = () => {
    const chosen = select.value;
    const offered = sources.map(fitting).find((some) => some.length) ?? groups;
    groups.forEach((group) => group.remove());
    // What is already chosen stays, so that a slip in the other field is reported and loses nothing.
    select.append(...groups.filter((group) => offered.includes(group) || all("option", group).some(({ value }) => value === chosen)));
    select.value = chosen;
  };
  sources.forEach((source) => source.addEventListener("input", narrow));
  narrow();
}

for (const zone of all(".drop")) {
  const input = zone.querySelector("input[type=file]");
  const checkSize = () =>
    input.setCustomValidity(input.files[0]?.size > input.dataset.mostBytes ? input.dataset.tooLarge : "");
  input.addEventListener("change", checkSize);
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    input.files = event.dataTransfer.files;
    checkSize();
  });
}

// A table that is too wide for its place becomes a list, in which each cell carries its column's heading.
function fitTables() {
  for (const table of all("table")) {
    table.classList.remove("stacked");
    const place = table.parentElement;
    if (table.offsetWidth <= place.clientWidth && place.scrollWidth <= place.clientWidth + 1) continue;
    const headings = all("thead tr:last-child > *", table).flatMap((one) => Array(one.colSpan).fill(one.textContent.trim()));
    const cells = all("tbody tr, tfoot tr", table).flatMap((row) => {
      let next = 0;
      return [...row.cells].map((cell) => ({ cell, column: (next += cell.colSpan) - cell.colSpan, text: cell.innerText.trim() }));
    });
    const isLong = ({ cell, text }) => /.{13}/.test(text) || cell.querySelector(".button, button");
    const long = new Set(cells.filter(isLong).map(({ column }) => column));
    for (const { cell, column, text } of cells) {
      if (column && cell.colSpan === 1 && headings[column]) cell.dataset.heading = headings[column];
      cell.classList.toggle("long", long.has(column));
      cell.classList.toggle("blank", !text && !cell.querySelector("input, svg"));
    }
    table.classList.add("stacked");
  }
}
fitTables();
window.addEventListener("resize", fitTables);
document.addEventListener("toggle", fitTables, true);

// While a page has an element with data-live, its content is fetched again and again.
async function keepLive() {
  const offline = () => document.getElementById("offline");
  // Most jobs are over in a moment, so the first looks come sooner.
  for (let wait = 80; document.querySelector("[data-live]"); wait = Math.min(wait * 2, LIVE_MILLISECONDS)) {
    await new Promise((wake) => setTimeout(wake, wait));
    try {
      const reply = await fetch(location.href, { signal: AbortSignal.timeout(SILENT_MILLISECONDS) });
      if (reply.redirected) return location.assign(reply.url);
      if (!reply.ok) throw new Error(reply.statusText);
      const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
      document.getElementById("main").replaceChildren(...fresh.getElementById("main").childNodes);
      fitTables();
    } catch {
      offline().hidden = false;
    }
  }
}
keepLive();

const first = ["[aria-invalid=true]", "#effect", ".action .control > *"].flatMap((selector) => all(selector))[0];
first?.focus();
