import { type Deletion, NEEDS_ALL, reads } from "../shared/deletion.ts";
import { type Path, POINT_ATTRIBUTES } from "./paths.ts";

/** The attributes that the paths read cannot be dropped before them. */
export function readsPaths(paths: readonly Path[]): Deletion {
  const keys = paths.filter(({ name }) => name === POINT_ATTRIBUTES).map(({ key }) => key);
  return keys.includes(undefined) ? NEEDS_ALL : reads(...(keys as string[]));
}
