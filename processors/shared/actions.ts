/** Running the action list of `attributes` and `resource`. */
import { createHash } from "node:crypto";
import { captures, groupNames } from "../../config/captures.ts";
import { compileRegex } from "../../config/regex.ts";
import { attributeText, getAttribute } from "../../model/attributes.ts";
import type { Logger } from "../../model/logger.ts";
import type { Attributes, AttributeValue, Resource } from "../../model/metrics.ts";
import type { Action } from "./action-config.ts";
import { keyMatcher, memoize } from "./cache.ts";
import { type Deletion, deletes, inSequence, reads, UNAFFECTED } from "./deletion.ts";
import { editAttributes } from "./edit.ts";
import { CLIENT_ADDRESS } from "./identity.ts";
import { DECIMAL, INTEGER } from "./numbers.ts";

type Step = (attributes: Map<string, AttributeValue>, sender: AttributeValue | undefined) => void;
type Apply = (attributes: Attributes) => Attributes;

/** Gives, for a resource, the cached function that applies the actions to an attribute set. */
export function compileActions(actions: readonly Action[], logger: Logger): (resource: Resource) => Apply {
  const steps = actions.map(compileAction);
  const applyFor = (sender: AttributeValue | undefined): Apply =>
    memoize((attributes) =>
      editAttributes(attributes, (edited) => {
        for (const step of steps) step(edited, sender);
      }),
    );
  const withoutSender = applyFor(undefined);
  if (!actions.some((action) => action.from_context === CLIENT_ADDRESS)) return () => withoutSender;
  return memoize((resource) => {
    const sender = getAttribute(resource.attributes, CLIENT_ADDRESS);
    if (sender !== undefined) return applyFor(sender);
    logger.warnLimited("from_context found no client.address; set enable_ip_only_aggregation: true on the receiver");
    return withoutSender;
  });
}

/** Whether the action may change or remove the attribute. */
export function touches(action: Action, key: string): boolean {
  if (action.action === "extract") return groupNames(compileRegex(action.pattern ?? "")).includes(key);
  return action.key === key || (Boolean(action.pattern) && compileRegex(action.pattern ?? "").test(key));
}

/** An action that reads an attribute only to change that same one does not keep it from being dropped early. */
export function deletionOf(actions: readonly Action[]): Deletion {
  return inSequence(
    actions.map(({ action, key, from_attribute }) => {
      if (action === "delete" && key) return deletes({ keys: [key] });
      if (action === "extract") return reads(key ?? "");
      return from_attribute ? reads(from_attribute) : UNAFFECTED;
    }),
  );
}

function compileAction(action: Action): Step {
  const key = action.key ?? "";
  switch (action.action) {
    case "insert":
      return set(action, (attributes) => !attributes.has(key));
    case "update":
      return set(action, (attributes) => attributes.has(key));
    case "upsert":
      return set(action, () => true);
    case "delete":
      return replaceSelected(action, () => undefined);
    case "hash":
      return replaceSelected(action, hash);
    case "convert":
      return replaceSelected(action, (value) => convert(value, action.converted_type));
    case "extract":
      return extract(key, action.pattern ?? "");
  }
}

function set(action: Action, applies: (attributes: ReadonlyMap<string, AttributeValue>) => boolean): Step {
  return (attributes, sender) => {
    const value =
      action.value ??
      (action.from_context === CLIENT_ADDRESS ? sender : undefined) ??
      (action.from_attribute ? attributes.get(action.from_attribute) : undefined) ??
      action.default_value;
    if (value != null && applies(attributes)) attributes.set(action.key ?? "", value);
  };
}

/** Acts on `key`, and then on the keys that match `pattern`. A result of undefined removes the attribute. */
function replaceSelected(action: Action, replace: (value: AttributeValue) => AttributeValue | undefined): Step {
  const matches = action.pattern ? keyMatcher(compileRegex(action.pattern)) : undefined;
  return (attributes) => {
    const matching = matches ? [...attributes.keys()].filter(matches) : [];
    for (const key of [action.key ?? "", ...matching]) {
      const value = attributes.get(key);
      if (value === undefined) continue;
      const replaced = replace(value);
      if (replaced === undefined) attributes.delete(key);
      else attributes.set(key, replaced);
    }
  };
}

function extract(key: string, pattern: string): Step {
  const regex = compileRegex(pattern);
  const names = groupNames(regex);
  return (attributes) => {
    const value = attributes.get(key);
    const groups = typeof value === "string" ? captures(regex, value) : undefined;
    if (groups) for (const [i, name] of names.entries()) attributes.set(name ?? "", groups[i + 1]);
  };
}

/** SHA-256 of the same bytes as in the Collector, so that both give the same text. */
function hash(value: AttributeValue): string {
  if (typeof value === "object") return "";
  const bytes = typeof value === "string" ? value : typeof value === "boolean" ? Buffer.of(+value) : numberBytes(value);
  return createHash("sha256").update(bytes).digest("hex");
}

function numberBytes(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  if (Number.isSafeInteger(value)) bytes.writeBigInt64LE(BigInt(value));
  else bytes.writeDoubleLE(value);
  return bytes;
}

/** A value that the type cannot hold exactly stays as it is. */
function convert(value: AttributeValue, type: Action["converted_type"]): AttributeValue {
  if (type === "string") return attributeText(value);
  if (typeof value === "object") return value;
  if (typeof value === "string" && !(type === "int" ? INTEGER : DECIMAL).test(value)) return value;
  const number = type === "int" ? Math.trunc(Number(value)) : Number(value);
  return (type === "int" ? Number.isSafeInteger(number) : Number.isFinite(number)) ? number : value;
}
