import type { Context } from "../../../model/component.ts";
import { createHttpClient, type HttpResponse, httpError } from "../../delivery/http-client.ts";
import { MAX_SUCCESS_REPLY_BYTES, type PartialSuccess, type PushProtocol } from "../../delivery/protocol.ts";
import { createPayloadEncoder, ENCODINGS, readPayload } from "../payload.ts";
import { readCutPartialSuccess, readPartialSuccess, readStatusMessage } from "../response.ts";
import { metricsUrl, type OtlpHttpConfig } from "./config.ts";

const CONTENT_TYPE = { proto: "application/x-protobuf", json: "application/json" } as const;
/** The specification's list. It leaves out 500, which may come after the data was stored. */
const RETRYABLE = new Set([429, 502, 503, 504]);

function verdict(response: HttpResponse): PartialSuccess | undefined {
  const { status, headers, body, isCut } = response;
  const encoding = ENCODINGS.find((each) => headers["content-type"]?.startsWith(CONTENT_TYPE[each]));
  if (status < 200 || status >= 300) {
    throw httpError(response, RETRYABLE.has(status), encoding && readStatusMessage(body, encoding));
  }
  if (encoding === undefined) return undefined;
  if (!isCut) return readPartialSuccess(body, encoding);
  return readCutPartialSuccess(body, encoding, body.length >= MAX_SUCCESS_REPLY_BYTES);
}

export async function createHttpProtocol(config: OtlpHttpConfig, context: Context): Promise<PushProtocol> {
  const client = createHttpClient(config, context, metricsUrl(config));
  if (config.metrics_endpoint === undefined && client.url.endsWith("/v1/metrics/v1/metrics")) {
    const advice = "remove that, or give it as metrics_endpoint";
    const fields = { url: client.url };
    context.logger.warn(`The endpoint already ends in /v1/metrics, which is appended again; ${advice}`, fields);
  }
  const level = config.compression_params?.level;
  return {
    ...(await createPayloadEncoder(context, config.encoding, config.compression || "none", level)),
    url: client.url,
    async send({ body }, signal) {
      const { encoding, compression, bytes } = readPayload(body);
      const headers = {
        "content-type": CONTENT_TYPE[encoding],
        ...(compression !== "none" && { "content-encoding": compression }),
      };
      return verdict(await client.post(bytes, headers, signal));
    },
    close: () => client.close(),
  };
}
