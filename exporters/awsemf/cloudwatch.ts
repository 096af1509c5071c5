/** Sends requests with PutLogEvents, creating log groups and streams when CloudWatch misses them. */
import {
  type CloudWatchLogsClient,
  CreateLogGroupCommand,
  CreateLogStreamCommand,
  PutLogEventsCommand,
  PutRetentionPolicyCommand,
} from "@aws-sdk/client-cloudwatch-logs";
import type { Logger } from "../../model/logger.ts";
import type { ExportRequest, PartialSuccess } from "../delivery/protocol.ts";
import type { AwsEmfConfig } from "./config.ts";
import type { LogStream } from "./destination.ts";
import { classify, isNamed, rejections } from "./errors.ts";
import { putLogEventsBody } from "./put-body.ts";
import { type RequestHeader, unpackRequest } from "./requests.ts";
import { createClient } from "./session.ts";

const NOT_FOUND = "ResourceNotFoundException";

export class CloudWatchLogs {
  readonly #client: CloudWatchLogsClient;
  readonly #config: AwsEmfConfig;
  readonly #logger: Logger;
  /** Requests that miss the same stream at once share one creation, since that call has a low quota. */
  readonly #creating = new Map<string, Promise<void>>();
  /** Groups that were created here and still lack their retention. */
  readonly #withoutRetention = new Set<string>();

  constructor(config: AwsEmfConfig, logger: Logger) {
    this.#client = createClient(config, logger);
    this.#config = config;
    this.#logger = logger;
  }

  async send(request: ExportRequest, abortSignal: AbortSignal): Promise<PartialSuccess | undefined> {
    const { header, body } = unpackForPut(request);
    const put = new PutLogEventsCommand({ logGroupName: header.group, logStreamName: header.stream, logEvents: [] });
    put.middlewareStack.add(
      (next) => (args) => {
        const http = args.request as { headers: Record<string, string>; body: Uint8Array };
        http.body = body;
        Object.assign(http.headers, { "content-length": String(body.length), "x-amzn-logs-format": "json/emf" });
        return next(args);
      },
      { step: "build" },
    );
    try {
      const answer = await this.#client.send(put, { abortSignal }).catch(async (error: unknown) => {
        if (!isNamed(error, NOT_FOUND)) throw error;
        await this.#createOnce(header, abortSignal);
        return this.#client.send(put, { abortSignal });
      });
      return rejections(answer.rejectedLogEventsInfo, header.points);
    } catch (error) {
      throw classify(error);
    }
  }

  close(): void {
    this.#client.destroy();
  }

  #createOnce(target: LogStream, abortSignal: AbortSignal): Promise<void> {
    const key = `${target.group}:${target.stream}`;
    const creation =
      this.#creating.get(key) ?? this.#create(target, abortSignal).finally(() => this.#creating.delete(key));
    this.#creating.set(key, creation);
    return creation;
  }

  /** The stream is tried first, so that a policy needs no `logs:CreateLogGroup` for a group that exists. */
  async #create({ group, stream }: LogStream, abortSignal: AbortSignal): Promise<void> {
    const createStream = new CreateLogStreamCommand({ logGroupName: group, logStreamName: stream });
    await this.#setRetention(group, abortSignal);
    try {
      await created(this.#client.send(createStream, { abortSignal }));
    } catch (error) {
      if (!isNamed(error, NOT_FOUND)) throw error;
      await this.#createGroup(group, abortSignal);
      await created(this.#client.send(createStream, { abortSignal }));
    }
  }

  async #createGroup(logGroupName: string, abortSignal: AbortSignal): Promise<void> {
    const { tags, log_retention } = this.#config;
    const command = new CreateLogGroupCommand({ logGroupName, ...(Object.keys(tags).length > 0 && { tags }) });
    if (await created(this.#client.send(command, { abortSignal }))) {
      this.#logger.info("Created a log group", { group: logGroupName });
    }
    // The group was missing a moment ago, so if it exists now it may stem from a call whose answer was lost.
    if (log_retention > 0) this.#withoutRetention.add(logGroupName);
    await this.#setRetention(logGroupName, abortSignal);
  }

  /** A passing failure fails the attempt, whose retry comes here again. A refusal must not cost the metrics. */
  async #setRetention(logGroupName: string, abortSignal: AbortSignal): Promise<void> {
    if (!this.#withoutRetention.has(logGroupName)) return;
    const command = new PutRetentionPolicyCommand({ logGroupName, retentionInDays: this.#config.log_retention });
    try {
      await this.#client.send(command, { abortSignal });
    } catch (error) {
      const { retryable, message } = classify(error);
      if (retryable && !isNamed(error, NOT_FOUND)) throw error;
      this.#logger.warnLimited("Could not set the log group's retention", { group: logGroupName, error: message });
    }
    this.#withoutRetention.delete(logGroupName);
  }
}

/** In a function of its own, so that the expanded lines are not kept while the answer is awaited. */
function unpackForPut(request: ExportRequest): { header: RequestHeader; body: Buffer } {
  const { header, lines } = unpackRequest(request);
  return { header, body: putLogEventsBody(header, lines) };
}

/** False when it existed already. */
async function created(call: Promise<unknown>): Promise<boolean> {
  try {
    await call;
    return true;
  } catch (error) {
    if (isNamed(error, "ResourceAlreadyExistsException")) return false;
    throw error;
  }
}
