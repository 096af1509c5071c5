/**
 * From YAML's nodes to plain values, in one pass. The library searches the whole document for each alias and the whole
 * map for each key, which makes a large file quadratic.
 */
import { type Alias, isAlias, isMap, isNode, isScalar, isSeq, type Node, type Pair, type YAMLMap } from "yaml";
import { MAX_NESTING, MAX_VALUES, sizeOfText } from "./limits.ts";

export type Fault = [offset: number, advice: string];

export const QUOTE_IT = "put the value in single quotes";
export const TOO_DEEP = `maps and lists nest more than ${MAX_NESTING} deep`;

interface Read {
  readonly value: unknown;
  /** As `MAX_VALUES` counts. */
  readonly size: number;
}

const NOTHING: Read = { value: null, size: 1 };

function isMergeKey(key: unknown): boolean {
  return isScalar(key) && key.source === "<<" && key.type === "PLAIN";
}

/** All aliases of an anchor give the same object, so the values are read-only. */
export class YamlValues implements Read {
  readonly value: unknown;
  readonly size: number;
  readonly faults: Fault[] = [];
  readonly #anchors = new Map<string, Node>();
  readonly #anchored = new Map<Node, Read>();
  readonly #targets = new Map<Alias, Node>();
  readonly #pairs = new Map<YAMLMap, Map<string, Pair>>();
  #total = 0;

  constructor(root: unknown) {
    this.value = this.#read(root, 0).value;
    this.size = this.#total;
  }

  /** The node itself, or the one that it is an alias of. */
  resolve(node: unknown): unknown {
    return isAlias(node) ? this.#targets.get(node) : node;
  }

  /** A map's own pairs and those that `<<` merges into it, by key. */
  pairsOf(node: unknown): ReadonlyMap<string, Pair> | undefined {
    const map = this.resolve(node);
    return isMap(map) ? this.#pairs.get(map) : undefined;
  }

  #read(node: unknown, depth: number): Read {
    if (!isNode(node) || this.#total > MAX_VALUES) return NOTHING;
    if (depth > MAX_NESTING) return this.#fault(node, TOO_DEEP);
    if (isAlias(node)) return this.#alias(node);
    if (node.anchor !== undefined) this.#anchors.set(node.anchor, node);
    const before = this.#total;
    this.#count(node, isScalar(node) && typeof node.value === "string" ? sizeOfText(node.value) : 1);
    let value: unknown;
    if (isMap(node)) value = this.#map(node, depth + 1);
    else value = isSeq(node) ? node.items.map((item) => this.#read(item, depth + 1).value) : node.value;
    const read = { value, size: this.#total - before };
    if (node.anchor !== undefined) this.#anchored.set(node, read);
    return read;
  }

  #alias(alias: Alias): Read {
    const target = this.#anchors.get(alias.source);
    if (target === undefined) return this.#fault(alias, `no anchor has this name; if * starts the value, ${QUOTE_IT}`);
    const read = this.#anchored.get(target);
    if (read === undefined) return this.#fault(alias, "an alias cannot stand inside its own anchor");
    this.#targets.set(alias, target);
    this.#count(alias, read.size);
    return read;
  }

  #map(map: YAMLMap, depth: number): unknown {
    const values = new Map<string, unknown>();
    const pairs = new Map<string, Pair>();
    const own = new Set<string>();
    for (const pair of map.items) {
      const key = String(this.#read(pair.key, depth).value);
      const { value } = this.#read(pair.value, depth);
      if (this.#total > MAX_VALUES) break;
      if (own.has(key)) {
        this.#fault(pair.key, "this key appears twice in its block; remove one, or name components type/a and type/b");
      }
      own.add(key);
      if (isMergeKey(pair.key)) this.#merge(pair, value, values, pairs);
      else {
        values.set(key, value);
        pairs.set(key, pair);
      }
    }
    this.#pairs.set(map, pairs);
    return Object.fromEntries(values);
  }

  /** A map's own keys win over merged ones, and an earlier base wins over a later one. */
  #merge(pair: Pair, value: unknown, values: Map<string, unknown>, pairs: Map<string, Pair>): void {
    const source = this.resolve(pair.value);
    for (const [index, base] of (isSeq(source) ? source.items : [source]).entries()) {
      const inherited = this.pairsOf(base);
      const mapping = (Array.isArray(value) ? value[index] : value) as Record<string, unknown>;
      if (inherited === undefined) this.#fault(pair.key, "<< takes a map or a list of maps, or aliases of them");
      for (const [key, basePair] of inherited ?? []) {
        if (pairs.has(key)) continue;
        values.set(key, mapping[key]);
        pairs.set(key, basePair);
      }
    }
  }

  #count(node: Node, size: number): void {
    this.#total += size;
    if (this.#total <= MAX_VALUES) return;
    this.#fault(node, `with its aliases written out, the file has more than ${MAX_VALUES} values`);
  }

  #fault(node: unknown, advice: string): Read {
    this.faults.push([(isNode(node) && node.range?.[0]) || 0, advice]);
    return NOTHING;
  }
}
