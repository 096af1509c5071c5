import { isIP } from "node:net";
import * as z from "zod";
import { formatHostPort, parseHostPort } from "../../config/address.ts";
import { ignored, positiveDuration, stringList, unsupported } from "../../config/values.ts";
import { type DeliveryConfig, deliveryKeys } from "../delivery/config.ts";
import { grpcClientKeys } from "../otlp/grpc/config.ts";
import { isDnsServer, parseTarget } from "../otlp/grpc/target.ts";

const DEFAULT_PORT = 4317;

/** A backend's name on the ring: the same for every way to leave out the default port. */
export function withPort(hostname: string): string {
  if (parseTarget(hostname) !== undefined) return hostname;
  return isIP(hostname) ? formatHostPort({ host: hostname, port: DEFAULT_PORT }) : `${hostname}:${DEFAULT_PORT}`;
}

const staticResolver = z.strictObject({
  hostnames: stringList
    .refine((names) => names.length > 0, "needs at least one backend")
    .refine(
      (names) => names.every((name) => name !== "" && parseTarget(withPort(name))),
      "must each be a host, or host:port",
    )
    .describe("The backends, as `host:port`. The port is 4317 if it is left out."),
});

const dnsResolver = z.strictObject({
  hostname: z
    .string()
    .refine((name) => parseHostPort(`${name}:1`)?.host, "must be a host name alone; the port has its own key")
    .describe("The name whose A and AAAA records are the backends."),
  port: z
    .union([z.int(), z.string()])
    .refine((port) => parseHostPort(`:${port}`)?.port, "is not a port")
    .default(DEFAULT_PORT)
    .describe("The backends' port."),
  interval: positiveDuration.prefault("5s").describe("The time between lookups."),
  timeout: positiveDuration.prefault("1s").describe("How long to wait for a lookup."),
  server: z
    .string()
    .refine(isDnsServer, "must be an IP address, with or without a port")
    .optional()
    .describe("A DNS server to ask instead of the system's resolver, such as Consul's `127.0.0.1:8600`."),
});

const outer = deliveryKeys();

export const schema = z
  .strictObject({
    routing_key: z
      .enum(["service", "resource", "metric", "streamID", "attributes"])
      .default("service")
      .describe("What decides a point's backend. `streamID` spreads the load most evenly."),
    routing_attributes: stringList.optional().describe("The attributes that `routing_key: attributes` looks at."),
    resolver: z
      .strictObject({
        static: staticResolver.optional().describe("A fixed list of backends."),
        dns: dnsResolver.optional().describe("The addresses of one name."),
        k8s: unsupported("use the dns resolver with a headless Service"),
        aws_cloud_map: unsupported("use the dns resolver with the service's DNS name"),
      })
      .refine(({ static: fixed, dns }) => !fixed !== !dns, "needs exactly one of static and dns")
      .describe("Where the list of backends comes from."),
    protocol: z
      .strictObject({
        otlp: z
          .strictObject({ endpoint: ignored("the resolver supplies the endpoints"), ...grpcClientKeys })
          .prefault({})
          .describe("The `otlp_grpc` settings of each backend, which has a queue of its own."),
      })
      .prefault({})
      .describe("How backends are reached."),
    timeout: outer.timeout.unwrap().optional().describe("Replaces the `timeout` of `protocol.otlp` if it is shorter."),
    retry_on_failure: outer.retry_on_failure
      .unwrap()
      .optional()
      .describe("When enabled, replaces the `retry_on_failure` of `protocol.otlp`."),
    sending_queue: outer.sending_queue
      .unwrap()
      .optional()
      .describe("When enabled, replaces the `sending_queue` of `protocol.otlp`."),
  })
  .refine((config) => (config.routing_key === "attributes") === Boolean(config.routing_attributes?.length), {
    path: ["routing_attributes"],
    message: "goes with routing_key: attributes; set both or neither",
  });

export type LoadBalancingConfig = z.output<typeof schema>;
export type DnsResolverConfig = z.output<typeof dnsResolver>;

/**
 * The Collector has a second queue in front of the backends' own, since only that one re-routes. Here each backend's
 * queue does, so there is one layer, and the outer settings win where they are turned on.
 */
export function deliveryOf({
  protocol,
  timeout,
  retry_on_failure,
  sending_queue,
}: LoadBalancingConfig): DeliveryConfig {
  const inner = protocol.otlp;
  return {
    timeout: timeout ? Math.min(timeout, inner.timeout || timeout) : inner.timeout,
    retry_on_failure: retry_on_failure?.enabled ? retry_on_failure : inner.retry_on_failure,
    sending_queue: sending_queue?.enabled ? sending_queue : inner.sending_queue,
  };
}
