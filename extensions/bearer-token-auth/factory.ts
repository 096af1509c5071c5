/** The `bearertokenauth` extension adds a token to exporters' requests. */
import * as z from "zod";
import type { Authenticator } from "../../model/auth.ts";
import type { ExtensionFactory } from "../../model/component.ts";
import { headerName, headerValue } from "../../net/headers.ts";
import { credentialFile } from "../shared/credential-file.ts";

const schema = z
  .strictObject({
    header: headerName.default("Authorization").describe("The header that carries the token."),
    scheme: z
      .string()
      .regex(/^[\x20-\x7e]*$/, "must be printable ASCII")
      .default("Bearer")
      .describe("The word before the token. It may be empty."),
    token: headerValue.optional().describe("The token."),
    tokens: z.array(headerValue).optional().describe("Tokens, of which the first is sent."),
    filename: z.string().optional().describe("A file whose first line is the token. It wins over `token`."),
  })
  .refine(({ token, tokens }) => !(token?.reveal() && tokens?.length), "give token or tokens, not both")
  .refine(
    ({ token, tokens, filename }) => filename || (tokens?.[0] ?? token)?.reveal().trim(),
    "needs a token or a filename",
  );

export const factory: ExtensionFactory<z.output<typeof schema>> = {
  kind: "extension",
  type: "bearertokenauth",
  schema,
  async create({ header, scheme, token, tokens, filename }, { logger }): Promise<Authenticator> {
    const fromFile = filename ? await credentialFile(filename, ["filename"], logger) : undefined;
    const inline = (tokens?.[0] ?? token)?.reveal().trim();
    return {
      async authenticate() {
        return { [header.toLowerCase()]: `${scheme} ${fromFile ? await fromFile() : inline}`.trim() };
      },
    };
  },
};
