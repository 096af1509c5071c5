import { BlockList, isIP } from "node:net";
import * as z from "zod";
import { secret, unsupported } from "../../config/values.ts";
import { httpServerKeys } from "../../net/http-config.ts";

function isLoopback(host: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet("127.0.0.0", 8);
  loopback.addAddress("::1", "ipv6");
  return host === "localhost" || (isIP(host) !== 0 && loopback.check(host, isIP(host) === 6 ? "ipv6" : "ipv4"));
}

export const schema = z
  .strictObject({
    ...httpServerKeys("localhost:8127"),
    auth: unsupported("set token or token_file"),
    token: secret
      .refine((token) => /^[\x21-\x7e]+$/.test(token.reveal().trim()), "must be printable ASCII, and not empty")
      .optional()
      .describe("The bearer token that every API request must carry. Needed to listen beyond loopback."),
    token_file: z.string().min(1).optional().describe("A file whose first line is the token."),
    allowed_hosts: z
      .array(z.string().regex(/^[\w.-]+$/, "is not a host name; write it without a scheme or a port"))
      .default([])
      .describe("Names that the Host header may hold, besides `localhost`, IP addresses and the endpoint's own."),
  })
  .refine(({ token, token_file }) => token === undefined || token_file === undefined, {
    message: "give token or token_file, not both",
  })
  .refine(({ endpoint, token, token_file }) => isLoopback(endpoint.host) || (token ?? token_file) !== undefined, {
    path: ["endpoint"],
    message: "is not a loopback address, so anyone could read the traffic; set token or token_file",
  });

export type InspectConfig = z.output<typeof schema>;
