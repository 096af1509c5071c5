import { formatHostPort, parseHostPort } from "../../../config/address.ts";
import type { Context } from "../../../model/component.ts";
import { proxyFor } from "../../../net/proxy.ts";
import { type ClientTlsOptions, loadClientTls } from "../../../net/tls.ts";
import { authenticatorFor } from "../../../pipeline/extensions.ts";
import type { PartialSuccess, PushProtocol } from "../../delivery/protocol.ts";
import { type CompressionName, loadCodec } from "../compression.ts";
import { createPayloadEncoder, type PayloadEncoder, readPayload } from "../payload.ts";
import { readCutPartialSuccess, readPartialSuccess, unlessMalformed } from "../response.ts";
import { Channel, type ChannelOptions } from "./channel.ts";
import type { GrpcClientConfig } from "./config.ts";
import type { Reply } from "./connection.ts";
import { fixedHeaders } from "./metadata.ts";
import { statusError } from "./status.ts";
import type { Target } from "./target.ts";

/** A message follows one byte that says whether it is compressed, and its length. */
const PREFIX_BYTES = 5;
const KEEPALIVE_MS = { least: 10_000, most: 2 ** 31 - 1 };

/** One config's way to reach any number of endpoints. */
export interface GrpcClient {
  readonly encoder: PayloadEncoder;
  protocolFor(target: Target): PushProtocol;
}

function prefixOf(message: Uint8Array, compressed: boolean): Buffer {
  const prefix = Buffer.alloc(PREFIX_BYTES, compressed ? 1 : 0);
  prefix.writeUInt32BE(message.length, 1);
  return prefix;
}

/** A server compresses its reply as the request was compressed, or not at all. */
async function verdict(
  { headers, body, isCut }: Reply,
  compression: CompressionName,
): Promise<PartialSuccess | undefined> {
  const error = statusError(headers);
  if (error) throw error;
  // The start of a compressed message tells nothing.
  if (isCut) return readCutPartialSuccess(body.subarray(body[0] === 1 ? body.length : PREFIX_BYTES), "proto", true);
  const { decompress } = await loadCodec(body[0] === 1 ? compression : "none");
  return unlessMalformed(() => readPartialSuccess(decompress(body.subarray(PREFIX_BYTES)), "proto"));
}

function authorityOf(config: GrpcClientConfig, target: Target): string {
  return config.authority || ("path" in target ? "localhost" : formatHostPort(target));
}

/** As in Go, gRPC uses `HTTPS_PROXY` with or without TLS. */
function proxyOf(target: Target): URL | undefined {
  const url = "path" in target ? "" : `https://${formatHostPort(target)}`;
  return URL.canParse(url) ? proxyFor(new URL(url)) : undefined;
}

function channelOptions(config: GrpcClientConfig, tls: ClientTlsOptions, target: Target): ChannelOptions {
  const { keepalive } = config;
  const authority = authorityOf(config, target);
  const plain = config.tls?.insecure && tls.ca === undefined && !("https" in target && target.https);
  return {
    tls: plain ? undefined : tls,
    serverName: tls.servername ?? parseHostPort(authority)?.host ?? authority,
    proxy: proxyOf(target),
    roundRobin: config.balancer_name !== "pick_first",
    waitForReady: config.wait_for_ready,
    keepalive: keepalive && {
      ...keepalive,
      time: Math.min(Math.max(keepalive.time, KEEPALIVE_MS.least), KEEPALIVE_MS.most),
    },
  };
}

/** Call it in `create`. `path` leads to the section that holds the keys. */
export async function createGrpcClient(
  config: GrpcClientConfig,
  context: Context,
  path: readonly string[] = [],
): Promise<GrpcClient> {
  const tls = loadClientTls(config.tls, [...path, "tls"]);
  const authenticator = authenticatorFor(context, config.auth, "grpc", [...path, "auth", "authenticator"]);
  const fixed = fixedHeaders(config, path);
  // What gRPC calls snappy is the stream format.
  const chosen = config.compression === "snappy" ? "x-snappy-framed" : config.compression || "none";
  const encoder = await createPayloadEncoder(context, "proto", chosen);

  const protocolFor = (target: Target): PushProtocol => {
    const options = channelOptions(config, tls, target);
    const channel = new Channel(target, options);
    const route = { ":scheme": options.tls ? "https" : "http", ":authority": authorityOf(config, target) };
    return {
      ...encoder,
      url: "path" in target ? `unix:${target.path}` : `${route[":scheme"]}://${formatHostPort(target)}`,
      async send({ body }, signal) {
        const { compression, bytes } = readPayload(body);
        const compressed = compression !== "none";
        const encoding = compressed && { "grpc-encoding": compression === "x-snappy-framed" ? "snappy" : compression };
        const headers = { ...fixed, ...route, ...encoding, ...(await authenticator?.authenticate()) };
        const connection = await channel.pick(signal);
        return verdict(await connection.call(headers, [prefixOf(bytes, compressed), bytes], signal), compression);
      },
      close: () => channel.close(),
    };
  };
  return { encoder, protocolFor };
}
