import type { Context } from "../../../model/component.ts";
import { createHttpClient, type HttpResponse, httpError } from "../../delivery/http-client.ts";
import type { PartialSuccess, PushProtocol } from "../../delivery/protocol.ts";
import { createPayloadEncoder, ENCODINGS, readPayload } from "../payload.ts";
import { readPartialSuccess, readStatusMessage } from "../response.ts";
import { metricsUrl, type OtlpHttpConfig } from "./config.ts";

const CONTENT_TYPE = { proto: "application/x-protobuf", json: "application/json" } as const;
/** The specification's list. It leaves out 500, which may come after the data was stored. */
const RETRYABLE = new Set([429, 502, 503, 504]);

function verdict(response: HttpResponse): PartialSuccess | undefined {
  const { status, headers, body } = response;
  const encoding = ENCODINGS.find((each) => headers["content-type"]?.startsWith(CONTENT_TYPE[each]));
  if (status >= 200 && status < 300) return encoding && readPartialSuccess(body, encoding);
  throw httpError(response, RETRYABLE.has(status), encoding && readStatusMessage(body, encoding));
}

export async function createHttpProtocol(config: OtlpHttpConfig, context: Context): Promise<PushProtocol> {
  const client = createHttpClient(config, context, metricsUrl(config));
  const level = config.compression_params?.level;
  return {
    ...(await createPayloadEncoder(context, config.encoding, config.compression || "none", level)),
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
