/** Finds the extension that a component's config names, and checks that it is of the right kind. */
import { ConfigError } from "../config/error.ts";
import type { Authenticator } from "../model/auth.ts";
import type { ComponentKind, Context } from "../model/component.ts";
import type { StorageExtension, Store } from "../model/storage.ts";

/** Call it in `create`, with the exporter's `auth` section. */
export function authenticatorFor(
  context: Context,
  auth: { readonly authenticator: string } | undefined,
  target: URL | "grpc",
  path: readonly string[] = ["auth", "authenticator"],
): Authenticator | undefined {
  if (auth === undefined) return undefined;
  const id = auth.authenticator;
  const extension: Partial<Authenticator> = context.extension(id);
  const message =
    typeof extension.authenticate === "function"
      ? extension.objection?.(target)
      : `"${id}" is no authenticator; name a basicauth, bearertokenauth or sigv4auth`;
  if (message !== undefined) throw new ConfigError({ path, message });
  return extension as Authenticator;
}

/** Call it in `create`. `path` is the key that names the extension. */
export function storeFor(context: Context, storageId: string, kind: ComponentKind, path: readonly string[]): Store {
  const extension: Partial<StorageExtension> = context.extension(storageId);
  if (typeof extension.store === "function") return extension.store(kind, context.id);
  throw new ConfigError({ path, message: `"${storageId}" is not a storage extension; name a file_storage` });
}
