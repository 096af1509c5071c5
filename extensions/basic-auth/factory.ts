/** The `basicauth` extension adds a user name and password to exporters' requests. */
import * as z from "zod";
import { secret, unsupported } from "../../config/values.ts";
import type { Authenticator } from "../../model/auth.ts";
import type { ExtensionFactory } from "../../model/component.ts";
import { type Credential, credentialFile } from "../shared/credential-file.ts";

const schema = z.strictObject({
  client_auth: z
    .strictObject({
      username: z
        .string()
        .regex(/^[^:]*$/, "must not hold a colon")
        .default("")
        .describe("The user name."),
      username_file: z.string().optional().describe("A file with the user name. It wins over `username`."),
      password: secret.prefault("").describe("The password."),
      password_file: z.string().optional().describe("A file with the password. It wins over `password`."),
    })
    .describe("The credentials to send with each request."),
  htpasswd: unsupported("nothing here authenticates incoming requests; give client_auth alone"),
});

export const factory: ExtensionFactory<z.output<typeof schema>> = {
  kind: "extension",
  type: "basicauth",
  schema,
  async create({ client_auth: config }, { logger }): Promise<Authenticator> {
    const source = (key: "username_file" | "password_file", inline: string): Credential | Promise<Credential> =>
      config[key] ? credentialFile(config[key], ["client_auth", key], logger) : () => inline;
    const username = await source("username_file", config.username);
    const password = await source("password_file", config.password.reveal());
    return {
      async authenticate() {
        return { authorization: `Basic ${Buffer.from(`${await username()}:${await password()}`).toString("base64")}` };
      },
    };
  },
};
