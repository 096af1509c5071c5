/** `/` goes to the search, and the arrow keys move between it and the metrics. */
import { find } from "./dom.ts";

const STEPS = new Map([
  ["ArrowDown", 1],
  ["ArrowUp", -1],
  ["PageDown", 10],
  ["PageUp", -10],
]);

export function startKeyboard(): void {
  const search = find<HTMLInputElement>("#search");
  addEventListener("keydown", (event) => {
    const isTyping = event.target instanceof HTMLInputElement && event.target.type !== "checkbox";
    if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    search.focus();
    search.select();
  });
  find("#metrics").addEventListener("keydown", (event) => {
    const stops = [search, ...document.querySelectorAll<HTMLElement>("#metric-rows button")];
    const at = stops.indexOf(event.target as HTMLElement);
    const step = STEPS.get(event.key);
    if (at === -1 || step === undefined) return;
    event.preventDefault();
    stops[Math.min(Math.max(at + step, 0), stops.length - 1)].focus();
  });
}
