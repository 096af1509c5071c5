import { once } from "node:events";
import { type IncomingMessage, type RequestOptions, request } from "node:http";
import type * as z from "zod";

const MAX_BODY_BYTES = 2 ** 20;

export class StatusError extends Error {
  readonly status: number;

  constructor(url: string, status: number) {
    super(`${url} answered ${status}`);
    this.status = status;
  }
}

/** Asks a metadata service directly: such a request must follow no redirect and pass no proxy. */
export async function readMetadata(url: string, options: RequestOptions): Promise<string> {
  const outgoing = request(url, { ...options, agent: false }).end();
  const [response] = (await once(outgoing, "response")) as [IncomingMessage];
  // From here on the response reports errors, and the request would throw the same ones again.
  outgoing.on("error", () => {});
  try {
    if (response.statusCode !== 200) throw new StatusError(url, response.statusCode ?? 0);
    const chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of response) {
      bytes += chunk.length;
      if (bytes > MAX_BODY_BYTES) throw new Error(`${url} answered with more than 1 MiB`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks).toString();
  } finally {
    outgoing.destroy();
  }
}

export async function readDocument<Shape>(
  url: string,
  options: RequestOptions,
  shape: z.ZodType<Shape>,
): Promise<Shape> {
  const body = await readMetadata(url, options);
  try {
    return shape.parse(JSON.parse(body));
  } catch {
    throw new Error(`${url} did not answer with the expected JSON document`);
  }
}
