/** Lets a plugin import this package where Node would not find it: under a global install, or in the archive. */
import Module, { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { PACKAGE_NAME } from "./installation.ts";

interface Resolved {
  readonly url: string;
  readonly shortCircuit?: boolean;
}

/** What Node 20's types lack. */
interface Loader {
  registerHooks?(hooks: {
    resolve(specifier: string, context: object, next: (specifier: string, context: object) => Resolved): Resolved;
  }): void;
  _resolveFilename(specifier: string, ...rest: unknown[]): string;
}

let isOffered = false;

function findsPackage(url: string): boolean {
  try {
    createRequire(url).resolve(PACKAGE_NAME);
    return true;
  } catch {
    return false;
  }
}

/** Before Node 22.15, hooks run on a thread of their own, and `require` does not consult them. */
function hookOlderNode(loader: Loader, file: string): void {
  const source = `export const resolve = async (specifier, context, next) => {
    try { return await next(specifier, context); } catch (error) {
      if (specifier !== "${PACKAGE_NAME}") throw error;
      return { url: ${JSON.stringify(pathToFileURL(file).href)}, shortCircuit: true };
    }
  };`;
  Module.register(`data:text/javascript,${encodeURIComponent(source)}`);
  const resolveFilename = loader._resolveFilename.bind(loader);
  loader._resolveFilename = (specifier, ...rest) => {
    try {
      return resolveFilename(specifier, ...rest);
    } catch (error) {
      if (specifier !== PACKAGE_NAME) throw error;
      return file;
    }
  };
}

/** A plugin that has its own copy of the package keeps it, and then nothing is hooked. */
export function offerPackageTo(pluginUrl: string): void {
  if (isOffered || findsPackage(pluginUrl)) return;
  isOffered = true;
  const file = createRequire(import.meta.url).resolve(PACKAGE_NAME);
  const loader = Module as unknown as Loader;
  if (loader.registerHooks === undefined) {
    hookOlderNode(loader, file);
    return;
  }
  loader.registerHooks({
    resolve(specifier, context, next) {
      try {
        return next(specifier, context);
      } catch (error) {
        if (specifier !== PACKAGE_NAME) throw error;
        return { url: pathToFileURL(file).href, shortCircuit: true };
      }
    },
  });
}
