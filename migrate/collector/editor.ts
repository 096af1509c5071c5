/** A config's text, changed key by key, with its comments, its references and the spelling of its values kept. */
import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  type Pair,
  parseAllDocuments,
  visit,
  YAMLMap,
} from "yaml";
import type { Path } from "../../config/tree.ts";

export class Editor {
  readonly #document: Document;

  /** `text` has passed `parseYamlMap`, which bounds what its aliases come to. */
  constructor(text: string) {
    // With this schema every scalar but null is text, so that `0622` and `1.10` are written back as they were.
    const documents = parseAllDocuments(text, { schema: "failsafe", customTags: ["null"], uniqueKeys: false });
    this.#document = [...documents].find(({ contents }) => isMap(contents)) as Document;
    attachComments(this.#document, text);
    withoutAliases(this.#document.contents, new Map());
  }

  /** Makes the maps on the way. `value` holds maps, lists and text; text that spells a number is read as one. */
  set(path: Path, value: unknown, comment?: string): void {
    for (let length = 1; length < path.length; length++) {
      const parent = this.#document.getIn(path.slice(0, length), true);
      if (!isMap(parent) && !isSeq(parent)) this.#put(path.slice(0, length), new YAMLMap());
    }
    const isIdList = Array.isArray(value) && value.every((item) => typeof item === "string");
    this.#put(path, this.#document.createNode(value, { flow: isIdList, aliasDuplicateObjects: false }), comment);
  }

  delete(path: Path): void {
    if (this.#document.hasIn(path)) this.#document.deleteIn(path);
  }

  /** Keeps the keys of a map or the texts of a list that pass, and removes the key itself if none does. */
  keep(path: Path, passes: (key: string) => boolean): void {
    const node = this.#document.getIn(path, true);
    if (isScalar(node) && typeof node.value === "string") {
      this.set(path, node.value.split(","));
      this.keep(path, passes);
      return;
    }
    if (isMap(node)) {
      node.items = node.items.filter((pair) => passes(keyOf(pair)));
      if (isNode(node.items[0]?.key)) node.items[0].key.spaceBefore = false;
    } else if (isSeq(node)) node.items = node.items.filter((item) => isScalar(item) && passes(String(item.value)));
    if (!(isMap(node) || isSeq(node)) || node.items.length === 0) this.delete(path);
  }

  toText(heading: readonly string[]): string {
    const body = this.#document.toString({ lineWidth: 0, nullStr: "", flowCollectionPadding: false });
    return `${heading.map((line) => `# ${line}\n`).join("")}\n${body}`;
  }

  #put(path: Path, node: Node, comment?: string): void {
    const parent = this.#document.getIn(path.slice(0, -1), true);
    if (!isMap(parent)) {
      this.#document.setIn(path, node);
      return;
    }
    const key = String(path.at(-1));
    const pair = parent.items.find((item) => keyOf(item) === key) ?? this.#document.createPair(key, null);
    if (!parent.items.includes(pair)) parent.items.push(pair);
    if (isNode(pair.value)) copyComments(pair.value, node);
    pair.value = node;
    if (comment !== undefined && isNode(pair.key) && !parent.flow) {
      pair.key.commentBefore = [pair.key.commentBefore, ` ${comment}`].filter(Boolean).join("\n");
    }
  }
}

function keyOf({ key }: Pair): string {
  return String(isScalar(key) ? key.value : key);
}

function copyComments(from: Node, to: Node): Node {
  return Object.assign(to, { comment: from.comment, commentBefore: from.commentBefore });
}

/**
 * Gives each key the comment lines just above it, so that they go where it goes. The parser gives them to the
 * enclosing map if the key is the first, and to the value before if that is empty.
 */
function attachComments(document: Document, text: string): void {
  let last: { node: Node; field: "comment" | "commentBefore" } | undefined;
  visit(document, {
    Node(role, node) {
      const above = role === "key" && !node.commentBefore ? commentAbove(text, node.range?.[0] ?? 0) : "";
      const held = last?.node[last.field]?.trimEnd();
      if (last !== undefined && above !== "" && held?.endsWith(above)) {
        last.node[last.field] = held.slice(0, -above.length).trimEnd() || undefined;
        node.commentBefore = above;
      }
      if (isScalar(node) && node.comment) last = { node, field: "comment" };
      else if (role !== "key" && node.commentBefore) last = { node, field: "commentBefore" };
    },
  });
}

/** The comment lines directly above a key that starts its line, and not indented further, without their `#`. */
function commentAbove(text: string, offset: number): string {
  const lineBefore = (end: number): string => text.slice(end === 0 ? 0 : text.lastIndexOf("\n", end - 1) + 1, end);
  const indent = lineBefore(offset);
  const lines: string[] = [];
  for (let end = offset - indent.length - 1; end > 0 && indent.trim() === ""; ) {
    const line = lineBefore(end);
    const mark = line.search(/\S/);
    if (line[mark] !== "#" || mark > indent.length) break;
    lines.unshift(line.slice(mark + 1) || " ");
    end -= line.length + 1;
  }
  return lines.join("\n").trimEnd();
}

/** Writes out each alias and `<<`, since its anchor may be removed or changed. */
function withoutAliases(node: unknown, anchors: Map<string, Node>): unknown {
  if (isAlias(node)) return copyComments(node, anchors.get(node.source)?.clone() as Node);
  if (!isNode(node)) return node;
  if (node.anchor !== undefined) anchors.set(node.anchor, node);
  node.anchor = undefined;
  if (isSeq(node)) node.items = node.items.map((item) => withoutAliases(item, anchors));
  if (!isMap(node)) return node;
  for (const pair of node.items) {
    pair.key = withoutAliases(pair.key, anchors);
    pair.value = withoutAliases(pair.value, anchors);
  }
  const keys = new Set(node.items.map(keyOf));
  node.items = node.items.flatMap((pair) => {
    if (keyOf(pair) !== "<<" || !(isScalar(pair.key) && pair.key.type === "PLAIN")) return pair;
    const bases = (isSeq(pair.value) ? pair.value.items : [pair.value]) as YAMLMap[];
    return bases.flatMap(({ items }) => items).filter((item) => !keys.has(keyOf(item)) && keys.add(keyOf(item)));
  });
  return node;
}
