export interface Id {
  readonly type: string;
  /** `type` or `type/name`, without spaces around the parts. */
  readonly id: string;
}

const TYPE = /^[a-zA-Z]\w{0,62}$/;
const NAME = /^[^\p{Z}\p{C}\p{S}]+$/u;
const MAX_NAME_BYTES = 1024;

export const ID_ADVICE =
  "is not an id; write type or type/name, where the type is letters, digits and _, " +
  "and the name has no spaces or symbols such as + = $";

/** Reads the id of a component or a pipeline. */
export function parseId(text: string): Id | undefined {
  const slash = text.indexOf("/");
  const type = (slash === -1 ? text : text.slice(0, slash)).trim();
  if (!TYPE.test(type)) return undefined;
  if (slash === -1) return { type, id: type };
  const name = text.slice(slash + 1).trim();
  return NAME.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES ? { type, id: `${type}/${name}` } : undefined;
}
