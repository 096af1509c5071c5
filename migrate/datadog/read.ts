/** Reads `datadog.yaml` as leniently as the Datadog Agent does. */
import { isMapping } from "../../config/tree.ts";
import { parseYaml } from "../../config/yaml.ts";
import { Setting } from "../shared/setting.ts";

/** Install scripts append keys that the file has already. The Agent takes the last, where our parser would stop. */
export function readDatadogFile(text: string, name: string): Setting {
  const blocks = text.split(/^(?=[\w.]+:(?:\s|$))/m).map((block) => ({ block, key: /^[\w.]+(?=:)/.exec(block)?.[0] }));
  const lastOf = new Map(blocks.map(({ key }, index) => [key, index]));
  const repeated = new Set<string>();
  const kept = blocks.map(({ block, key }, index) => {
    if (key === undefined || lastOf.get(key) === index) return block;
    repeated.add(key);
    // Blank lines keep the positions in an error right.
    return block.replace(/.+/g, "");
  });
  const root = Setting.root(parseYaml(kept.join(""), name).value ?? {}, name);
  if (isMapping(root.at("datadog").value)) {
    root.at("datadog").fail("holds a Helm chart's values; migrate what `agent config` prints in the Agent's pod");
  }
  for (const key of repeated) root.note("carried", `The repeated key ${key}`, "the last one counts, as in the Agent");
  return root;
}

/** The Agent lets a key hold several steps of a path, as in `http.endpoint: ...`. */
export function dotted(setting: Setting, path: string): Setting | undefined {
  return (isMapping(setting.value) ? setting.children() : [])
    .filter(({ key }) => `${path}.`.startsWith(`${key}.`))
    .map((child) => (child.key === path ? child : dotted(child, path.slice(child.key.length + 1))))
    .find((found) => found?.exists);
}
