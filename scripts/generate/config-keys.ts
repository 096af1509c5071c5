/** api/config-keys.ts, with which TypeScript completes and checks the keys of a config object. */
import { coreOf, type Definition, metaOf, type Schema } from "../../config/schema.ts";
import type { CatalogEntry } from "../../model/component.ts";
import { KINDS } from "../../pipeline/plan/components.ts";
import { telemetrySchema } from "../../telemetry/config.ts";

const HEADER = `/** The keys of a config. \`npm run generate\` writes this file from the components' schemas. */
// biome-ignore-all format: The generator lays this file out.
import type { Block, List } from "./config-shape.ts";
`;

function pascalCase(text: string): string {
  return text.replace(/(?:^|[^a-z\d]+)([a-z\d]?)/gi, (_, letter: string) => letter.toUpperCase());
}

function optionsOf(schema: Schema): Definition[] {
  const def = coreOf(schema);
  return def.type === "union" ? def.options.flatMap(optionsOf) : [def];
}

function member(key: string, type: string, description?: string): string {
  const comment = description ? `  /** ${description.replaceAll("*/", "*\\/")} */\n` : "";
  return `${comment}  readonly ${/^[a-z_]\w*$/i.test(key) ? key : JSON.stringify(key)}?: ${type};\n`;
}

function anyKey(type: string): string {
  return `  readonly [key: string]: ${type};\n`;
}

/** Collects the interfaces. A block that recurs, such as `tls`, gets one, which is named after its first use. */
class Interfaces {
  readonly #names = new Map<string, string>();

  declare(wanted: string, members: readonly string[]): string {
    const body = members.join("");
    if (!this.#names.has(body)) {
      const isTaken = [...this.#names.values()].includes(wanted);
      this.#names.set(body, isTaken ? `${wanted}${this.#names.size}` : wanted);
    }
    return `Block<${this.#names.get(body)}>`;
  }

  /** The type of a value that may follow any of the schemas. Below a block that contains itself, nothing is checked. */
  typeOf(name: string, schemas: readonly Schema[], around: readonly Definition[] = []): string {
    const options = schemas.flatMap(optionsOf);
    if (options.some((def) => around.includes(def) || def.type === "unknown" || def.type === "any")) return "unknown";
    const within = [...around, ...options];
    const items = options.flatMap((def) => (def.type === "array" ? [def.element] : []));
    const item = items.length === 0 ? "unknown" : this.typeOf(`${name}Item`, items, within);
    const members = this.#members(name, options, within);
    const isOpen = members?.[0] === anyKey("unknown");
    if (item === "unknown" && (members === undefined || isOpen)) return "unknown";
    const block = members === undefined ? [] : [this.declare(isOpen ? "AnyKeys" : name, members)];
    return [...block, ...(items.length === 0 ? [] : [`List<${item}>`])].join(" | ");
  }

  /** A key is known if any option has it. Undefined if no option is a map. */
  #members(name: string, options: readonly Definition[], within: readonly Definition[]): string[] | undefined {
    const blocks = options.filter((def) => def.type === "object");
    const values = options.flatMap((def) => (def.type === "record" ? [def.valueType] : []));
    if (blocks.length === 0) {
      return values.length === 0 ? undefined : [anyKey(this.typeOf(`${name}Value`, values, within))];
    }
    const isOpen = values.length > 0 || blocks.some(({ catchall }) => !catchall || coreOf(catchall).type !== "never");
    const keys = [...new Set(blocks.flatMap(({ shape }) => Object.keys(shape)))];
    // An empty interface would admit every key.
    if (isOpen || keys.length === 0) return [anyKey(isOpen ? "unknown" : "never")];
    return keys.map((key) => {
      const schemas = blocks.flatMap(({ shape }) => shape[key] ?? []);
      return member(key, this.typeOf(name + pascalCase(key), schemas, within), metaOf(schemas[0]).description);
    });
  }

  toString(): string {
    return [...this.#names].map(([body, name]) => `\nexport interface ${name} {\n${body}}\n`).join("");
  }
}

export async function renderConfigKeys(catalog: readonly CatalogEntry[]): Promise<string> {
  const interfaces = new Interfaces();
  const sections: string[] = [];
  for (const kind of KINDS) {
    const members: string[] = [];
    for (const { types, load } of catalog.filter((entry) => entry.kind === kind)) {
      const block = interfaces.typeOf(pascalCase(`${types[0]} ${kind}`), [(await load()).schema]);
      for (const type of types)
        members.push(member(type, block), `  readonly [id: \`${type}/\${string}\`]: ${block};\n`);
    }
    // Any other id may be that of a plugin's component.
    sections.push(member(`${kind}s`, interfaces.declare(pascalCase(`${kind}s`), [...members, anyKey("unknown")])));
  }
  const lists = ["receivers", "processors", "exporters"].map((key) => member(key, "unknown"));
  const service = interfaces.declare("Service", [
    member("extensions", "unknown"),
    member("pipelines", interfaces.declare("Pipelines", [anyKey(interfaces.declare("Pipeline", lists))])),
    member("telemetry", interfaces.typeOf("Telemetry", [telemetrySchema])),
  ]);
  interfaces.declare("ConfigObject", [...sections, member("connectors", "unknown"), member("service", service)]);
  return `${HEADER}${interfaces}`;
}
