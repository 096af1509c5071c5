/** DogStatsD's origin fields: `c:`, `e:` and `card:`. */
import { Origin, type ParsedLine } from "./parsed-line.ts";

export const ORIGIN_FIELD = /^(?:c|e|card):/;

/** The prefixes that a field's items can have, and the part of the origin that each gives. */
type Items = readonly { readonly prefix: string; readonly part: keyof Origin }[];

/** An item without a prefix is a container id, as clients sent it before version 1.4. */
const CONTAINER_ITEMS: Items = [
  { prefix: "ci-", part: "containerId" },
  { prefix: "in-", part: "inode" },
  { prefix: "cid-", part: "containerId" },
  { prefix: "", part: "containerId" },
];
const EXTERNAL_ITEMS: Items = [
  { prefix: "it-", part: "isInit" },
  { prefix: "cn-", part: "containerName" },
  { prefix: "pu-", part: "podUid" },
];
const CARDINALITY_ITEMS: Items = [{ prefix: "", part: "cardinality" }];

function readItem(line: ParsedLine, origin: Origin, key: string, item: string): void {
  for (const { prefix, part } of key === "c" ? CONTAINER_ITEMS : key === "e" ? EXTERNAL_ITEMS : CARDINALITY_ITEMS) {
    if (!item.startsWith(prefix)) continue;
    const earlier = origin[part];
    const value = item.slice(prefix.length) || earlier;
    if (earlier !== "" && earlier !== value) line.skip("repeated_field", `${key}:${prefix}${earlier}`);
    origin[part] = value;
    return;
  }
  line.skip("unknown_field", `${key}:${item}`);
}

/** `field` matches `ORIGIN_FIELD`. Its items are separated by commas. */
export function readOriginField(line: ParsedLine, field: string): void {
  const key = field.slice(0, field.indexOf(":"));
  line.origin ??= new Origin();
  for (let start = key.length + 1; start < field.length; ) {
    const comma = field.indexOf(",", start);
    const end = comma === -1 ? field.length : comma;
    if (end > start) readItem(line, line.origin, key, field.slice(start, end));
    start = end + 1;
  }
}
