/** The `inspect` extension serves the page and the API that show a running agent's traffic. */
import type { ExtensionFactory } from "../../model/component.ts";
import { httpServerFiles } from "../../net/http-config.ts";
import { credentialFile } from "../shared/credential-file.ts";
import { type InspectConfig, schema } from "./config.ts";
import { InspectExtension } from "./extension.ts";
import { Guard } from "./guard.ts";

export const factory: ExtensionFactory<InspectConfig> = {
  kind: "extension",
  type: "inspect",
  schema,
  files: (config) => [...httpServerFiles(config), ...(config.token_file === undefined ? [] : [config.token_file])],
  async create(config, context) {
    const { token, token_file, endpoint, allowed_hosts } = config;
    const fromFile =
      token_file === undefined ? undefined : await credentialFile(token_file, ["token_file"], context.logger);
    const credential = fromFile ?? (token && (() => token.reveal().trim()));
    return new InspectExtension(config, context, new Guard([endpoint.host, ...allowed_hosts], credential));
  },
};
