/** Senders' text reaches the document only through `fill` and `fillList`, as text. */
import { neutralise } from "../../../model/text.ts";

export function find<Found extends HTMLElement = HTMLElement>(selector: string, root: ParentNode = document): Found {
  const found = root.querySelector<Found>(selector);
  if (found === null) throw new Error(`The page lacks ${selector}`);
  return found;
}

export function clone(template: string): HTMLElement {
  return find<HTMLTemplateElement>(template).content.firstElementChild?.cloneNode(true) as HTMLElement;
}

/** Sets the text of each `data-field`. Unchanged text is left alone, so that a selection in it stays. */
export function fill(root: ParentNode, fields: Readonly<Record<string, string>>): void {
  for (const [field, text] of Object.entries(fields)) {
    const element = find(`[data-field="${field}"]`, root);
    if (element.textContent !== neutralise(text)) element.textContent = neutralise(text);
  }
}

/** The length of the bar behind a `.share` figure. */
export function setShare(element: HTMLElement, part: number, most: number): void {
  element.style.setProperty("--share", `${most > 0 ? Math.round((part / most) * 100) : 0}%`);
}

/** Gives the element one child for each text. */
export function fillList(element: HTMLElement, texts: readonly string[]): void {
  while (element.children.length > texts.length) element.lastElementChild?.remove();
  texts.forEach((text, i) => {
    const child = element.children[i] ?? element.appendChild(document.createElement("div"));
    if (child.textContent !== neutralise(text)) child.textContent = neutralise(text);
  });
}
