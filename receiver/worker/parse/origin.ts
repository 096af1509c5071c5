/** DogStatsD's origin fields: `c:`, `e:` and `card:`. */
import { Origin, type ParsedLine } from "./parsed-line.ts";

export const ORIGIN_FIELD = /^(?:c|e|card):/;

/** An item of `c:` that has no prefix is a container id, as clients sent it before version 1.4. */
const ITEMS: Readonly<Record<string, readonly (readonly [prefix: string, part: keyof Origin])[]>> = {
  c: [
    ["ci-", "containerId"],
    ["cid-", "containerId"],
    ["in-", "inode"],
    ["", "containerId"],
  ],
  e: [
    ["it-", "isInit"],
    ["cn-", "containerName"],
    ["pu-", "podUid"],
  ],
  card: [["", "cardinality"]],
};

/** `field` matches `ORIGIN_FIELD`. Its items are separated by commas. */
export function readOriginField(line: ParsedLine, field: string): void {
  const key = field.slice(0, field.indexOf(":"));
  line.origin ??= new Origin();
  const { origin } = line;
  for (const item of field.slice(key.length + 1).split(",")) {
    if (item === "") continue;
    const known = ITEMS[key].find(([prefix]) => item.startsWith(prefix));
    if (known === undefined) {
      line.skip("unknown_field", `${key}:${item}`);
      continue;
    }
    const [prefix, part] = known;
    const value = item.slice(prefix.length) || origin[part];
    if (origin[part] !== "" && origin[part] !== value) line.skip("repeated_field", `${key}:${prefix}${origin[part]}`);
    origin[part] = value;
  }
}
