/** docs/reference.md: every component and key. */

import { metaOf, type Schema } from "../../config/schema.ts";
import type { CatalogEntry } from "../../model/component.ts";
import { KINDS } from "../../pipeline/plan/components.ts";
import { telemetrySchema } from "../../telemetry/config.ts";
import { type Key, keysOf } from "./keys.ts";

/** A smaller block is quicker to read in place than through a link. */
const MIN_SHARED_KEYS = 4;

const INTRODUCTION = `# Config reference

Every component and key. \`npm run generate\` writes this page from the components' schemas.
[Configuration](configuration.md) explains the file's structure, the value types and \`\${...}\` references.
In a key, \`[]\` stands for each item of a list and \`*\` for a name of your choice.`;

interface Topic {
  readonly title: string;
  readonly group: string;
  readonly notes: readonly string[];
  readonly keys: readonly Key[];
}

interface SharedBlock {
  readonly title: string;
  readonly keys: readonly Key[];
}

export async function renderReference(catalog: readonly CatalogEntry[]): Promise<string> {
  const topics: Topic[] = [];
  for (const kind of KINDS) {
    const entries = catalog.filter((entry) => entry.kind === kind).sort((a, b) => (a.types[0] < b.types[0] ? -1 : 1));
    for (const { types, load } of entries) {
      const group = `${kind[0].toUpperCase()}${kind.slice(1)}s`;
      topics.push(topicOf(`${types[0]} ${kind}`, group, (await load()).schema, types.slice(1)));
    }
  }
  topics.push(topicOf("service.telemetry", "Service", telemetrySchema, []));

  const blocks = new SharedBlocks(topics);
  const groups = new Map<string, { title: string; body: string[] }[]>();
  const add = (group: string, title: string, body: string[]): void => {
    groups.set(group, [...(groups.get(group) ?? []), { title, body }]);
  };
  for (const { group, title, notes, keys } of topics) add(group, title, [...notes, ...tables(keys, blocks)]);
  // Rendering a block may add the blocks within it, which the iterator then reaches.
  for (const { title, keys } of blocks.used.values()) add("Shared blocks", title, tables(keys, blocks));

  const contents = [...groups].map(
    ([group, parts]) => `- ${group}: ${parts.map(({ title }) => link(title)).join(", ")}`,
  );
  const sections = [...groups].flatMap(([group, parts]) => [
    `## ${group}`,
    ...parts.flatMap(({ title, body }) => [`### ${title}`, ...body]),
  ]);
  return `${[INTRODUCTION, contents.join("\n"), ...sections].join("\n\n")}\n`;
}

function topicOf(title: string, group: string, schema: Schema, aliases: readonly string[]): Topic {
  const spellings = aliases.length === 0 ? undefined : `Also spelled ${aliases.map(code).join(", ")}.`;
  const notes = [metaOf(schema).description, spellings].filter((note) => note !== undefined);
  return { title, group, notes, keys: keysOf(schema) };
}

/** Blocks that have the same keys in several places. Their defaults may differ. */
class SharedBlocks {
  readonly used = new Map<string, SharedBlock>();
  readonly #sightings = new Map<string, { name: string; topic: string; count: number }>();

  constructor(topics: readonly Topic[]) {
    for (const { keys, title } of topics) this.#count(keys, title);
  }

  for({ children }: Key): SharedBlock | undefined {
    const shape = shapeOf(children);
    const seen = this.#sightings.get(shape);
    if (seen === undefined || seen.count < 2) return undefined;
    const hasNamesake = [...this.#sightings.values()].some(
      (other) => other !== seen && other.name === seen.name && other.count > 1,
    );
    const title = `${seen.name} block${hasNamesake ? ` as in the ${seen.topic}` : ""}`;
    if (!this.used.has(shape)) this.used.set(shape, { title, keys: children });
    return this.used.get(shape);
  }

  /** A block that recurs is written once, so what it contains counts once. */
  #count(keys: readonly Key[], topic: string): void {
    for (const { name, children } of keys) {
      if (flatten(children).length < MIN_SHARED_KEYS) continue;
      const shape = shapeOf(children);
      const seen = this.#sightings.get(shape) ?? { name: name.replace(/\[\]|\.\*/g, ""), topic, count: 0 };
      this.#sightings.set(shape, seen);
      if (++seen.count === 1) this.#count(children, topic);
    }
  }
}

function shapeOf(keys: readonly Key[]): string {
  return JSON.stringify(keys, (field, value) => (field === "fallback" ? undefined : value));
}

/** Every key under its dotted name, without looking inside those that `isLeaf` picks. */
function flatten(keys: readonly Key[], isLeaf: (key: Key) => boolean = () => false, prefix = ""): [string, Key][] {
  return keys.flatMap((key): [string, Key][] => [
    [prefix + key.name, key],
    ...(isLeaf(key) ? [] : flatten(key.children, isLeaf, `${prefix}${key.name}.`)),
  ]);
}

function tables(keys: readonly Key[], blocks: SharedBlocks): string[] {
  if (keys.length === 0) return ["It has no keys."];
  const all = flatten(keys, (key) => blocks.for(key) !== undefined);
  const rows = all.filter(([, key]) => key.status === "usable").map(([name, key]) => rowOf(name, key, blocks.for(key)));
  const byReason = new Map<string, string[]>();
  for (const [name, { status, description }] of all) {
    if (status !== "usable") byReason.set(description, [...(byReason.get(description) ?? []), code(name)]);
  }
  const others = [...byReason].map(([reason, names]) => [names.join(", "), reason]);
  return [...table(["Key", "Type", "Default", "Description"], rows), ...table(["Collector key", "Here"], others)];
}

function rowOf(name: string, key: Key, block: SharedBlock | undefined): string[] {
  if (block === undefined) return [code(name), key.type, key.fallback, key.description];
  const usual = flatten(block.keys);
  const differences = flatten(key.children)
    .filter(([, { fallback }], index) => fallback !== usual[index][1].fallback)
    .map(([inner, { fallback }]) => `${code(inner)}: ${fallback || "none"}`);
  const fallback = [key.fallback, ...differences].filter(Boolean).join(", ");
  return [code(name), key.type.replace("block", link(block.title, "shared block")), fallback, key.description];
}

function table(header: readonly string[], rows: readonly string[][]): string[] {
  if (rows.length === 0) return [];
  const lines = [header, header.map(() => "---"), ...rows].map(rowText);
  return [lines.join("\n")];
}

function rowText(cells: readonly string[]): string {
  return `|${cells.map((cell) => (cell ? ` ${escapeCell(cell)} |` : " |")).join("")}`;
}

/** Outside code spans, Markdown would take `<name>` for a tag and hide it. */
function escapeCell(text: string): string {
  return text
    .replace(/`[^`]*`|</g, (match) => (match === "<" ? "&lt;" : match))
    .replaceAll("|", "\\|")
    .replaceAll("\n", " ");
}

function link(title: string, text: string = title): string {
  return `[${text}](#${title.replaceAll(".", "").replaceAll(" ", "-")})`;
}

function code(text: string): string {
  return `\`${text}\``;
}
