// What is typed stays with the page's place in the history, for Back, and follows a change of language. The
// form's key stays too, so a form that was done cannot be done again by going back to it.
// The console and My Page share this, and work without it.

const TYPING_MILLISECONDS = 300;
const CARRIED = "typed";
const isTick = (control) => control.type === "checkbox";
const session = () => document.querySelector("[name=csrf]")?.value;
const kept = () =>
  [...document.querySelectorAll("main :is(form[method=post], form[novalidate]) :is(input, select, textarea)[name]")].filter(
    ({ type, name, form }) => (type === "hidden" ? name !== "csrf" && form.matches(".action") : !["password", "file"].includes(type)),
  );
const nameOf = (control) => (isTick(control) ? `${control.name}=${control.value}` : control.name);
const draft = () => ({
  path: location.pathname,
  session: session(),
  typed: Object.fromEntries(kept().map((one) => [nameOf(one), isTick(one) ? one.checked : one.value])),
});
let pause;
function keepDraft() {
  clearTimeout(pause);
  if (kept().length) history.replaceState(draft(), "");
}

function restoreDraft() {
  const cameBack = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  const { path, session: owner, typed } = (cameBack ? history.state : JSON.parse(sessionStorage.getItem(CARRIED))) ?? {};
  sessionStorage.removeItem(CARRIED);
  if (path !== location.pathname || owner !== session()) return;
  for (const control of kept().filter((one) => nameOf(one) in typed)) {
    const property = isTick(control) ? "checked" : "value";
    if (control[property] !== typed[nameOf(control)]) control.closest("details")?.setAttribute("open", "");
    control[property] = typed[nameOf(control)];
  }
}
restoreDraft();
keepDraft();
document.addEventListener("change", keepDraft);
document.addEventListener("submit", keepDraft);
document.addEventListener("input", () => {
  clearTimeout(pause); // browsers limit how often the history may be written
  pause = setTimeout(keepDraft, TYPING_MILLISECONDS);
});
document.getElementById("language")?.addEventListener("click", () => {
  if (kept().length) sessionStorage.setItem(CARRIED, JSON.stringify(draft()));
});
