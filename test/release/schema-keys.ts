/** Every key that a config schema allows, as a dotted path. `[]` stands for a list's items and `*` for any name. */
export function keysOf(schema) {
  const keys = new Set();
  const visit = (node, path, followed) => {
    if (typeof node !== "object" || node === null) return;
    if (node.$ref !== undefined && !followed.includes(node.$ref)) {
      const names = node.$ref.split("/").slice(1);
      const target = names.reduce((parent, name) => parent[name], schema);
      visit(target, path, [...followed, node.$ref]);
    }
    for (const choice of [node.anyOf, node.oneOf, node.allOf].flat()) visit(choice, path, followed);
    const below = (name) => (path === "" ? name : `${path}.${name}`);
    for (const [name, child] of Object.entries(node.properties ?? {})) {
      keys.add(below(name));
      visit(child, below(name), followed);
    }
    visit(node.items, `${path}[]`, followed);
    visit(node.additionalProperties, below("*"), followed);
  };
  visit(schema, "", []);
  return keys;
}
