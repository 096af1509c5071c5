import { clone, find } from "./dom.ts";

export interface RowSpec<Item> {
  readonly template: string;
  /** New rows go on top, and the others keep their order whatever the items' is. */
  readonly keepsOrder?: boolean;
  key(item: Item): string;
  draw(row: HTMLElement, item: Item): void;
}

/** A list that is updated in place, and whose rows stay where they are while someone is using it. */
export class Rows<Item> {
  readonly element: HTMLElement;
  readonly #spec: RowSpec<Item>;
  readonly #items = new WeakMap<Element, Item>();
  #rows = new Map<string, HTMLElement>();

  constructor(selector: string, spec: RowSpec<Item>) {
    this.element = find(selector);
    this.#spec = spec;
  }

  /** `isAskedFor` says that the reader caused the change, by a search for example, and expects rows to move. */
  show(items: readonly Item[], isAskedFor = false): void {
    const rows = new Map<string, HTMLElement>();
    for (const item of items) {
      let key = this.#spec.key(item);
      while (rows.has(key)) key += "\n";
      const row = this.#rows.get(key) ?? clone(this.#spec.template);
      this.#items.set(row, item);
      this.#spec.draw(row, item);
      rows.set(key, row);
    }
    const isHeld = !isAskedFor && this.#rows.size > 0 && this.#isInUse();
    this.element.closest(".scroll")?.parentElement?.toggleAttribute("data-held", isHeld);
    if (!isHeld) this.#arrange(this.#spec.keepsOrder ? this.#inKnownOrder(rows) : rows);
  }

  /** The item of the row that holds this element. */
  itemAt(target: EventTarget | null): Item | undefined {
    const row = target instanceof Element ? target.closest("tr, li") : null;
    return row === null ? undefined : this.#items.get(row);
  }

  #inKnownOrder(rows: Map<string, HTMLElement>): Map<string, HTMLElement> {
    const added = [...rows].filter(([key]) => !this.#rows.has(key));
    return new Map([...added, ...[...this.#rows].filter(([key]) => rows.has(key))]);
  }

  #isInUse(): boolean {
    const { element } = this;
    const selection = getSelection();
    return (
      (matchMedia("(hover: hover)").matches && element.matches(":hover")) ||
      element.querySelector(":focus-visible") !== null ||
      (selection !== null && !selection.isCollapsed && selection.containsNode(element, true))
    );
  }

  #arrange(rows: Map<string, HTMLElement>): void {
    const focused = document.activeElement;
    for (const [key, row] of this.#rows) if (!rows.has(key)) row.remove();
    let next = this.element.firstElementChild;
    for (const row of rows.values()) {
      if (row === next) next = row.nextElementSibling;
      else this.element.insertBefore(row, next);
    }
    this.#rows = rows;
    // Moving an element takes its focus.
    if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
  }
}
