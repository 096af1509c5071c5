import { createRequire } from "node:module";

/** Loads one of Node's own modules when it is first needed. Node 21 and 22.0 to 22.2 have no `getBuiltinModule`. */
export const loadBuiltin: typeof process.getBuiltinModule = process.getBuiltinModule ?? createRequire(process.execPath);
