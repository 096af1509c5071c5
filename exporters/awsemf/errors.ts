/** What CloudWatch's answers mean for a request. */
import type { RejectedLogEventsInfo } from "@aws-sdk/client-cloudwatch-logs";
import { CredentialsError } from "../../net/aws-credentials.ts";
import { ExportError, type PartialSuccess } from "../delivery/protocol.ts";

interface ServiceError extends Error {
  readonly $metadata?: { readonly httpStatusCode?: number; readonly clockSkewCorrected?: boolean };
}

/** These come with a status of 400 or 403, and yet pass. */
const PASSING_ERRORS = new Set([
  "ThrottlingException",
  "Throttling",
  "ServiceUnavailableException",
  "OperationAbortedException",
  "ResourceNotFoundException",
  "ExpiredTokenException",
  "ExpiredToken",
  "RequestExpired",
]);

export function isNamed(error: unknown, name: string): boolean {
  return error instanceof Error && error.name === name;
}

/** An error without a status is the network's, and worth a retry. */
export function classify(error: unknown): ExportError {
  // STS gives its passing faults a status of 400 too. Only a policy's refusal of the role is as final as CloudWatch's.
  if (error instanceof CredentialsError) {
    return new ExportError(error.message, { retryable: !isNamed(error.cause, "AccessDenied") });
  }
  const { name, message, $metadata, code } = error as ServiceError & NodeJS.ErrnoException;
  const status = $metadata?.httpStatusCode;
  const refused = status !== undefined && status < 500 && status !== 408 && status !== 429;
  const retryable = !refused || PASSING_ERRORS.has(name) || $metadata?.clockSkewCorrected === true;
  // A gateway's HTML page makes the SDK throw a parse error with several lines of hints.
  const detail = `${name}: ${message.split("\n")[0] || code}`;
  return new ExportError(status === undefined ? detail : `${detail} (HTTP ${status})`, { retryable });
}

/** `points` has the points of each event, in the order sent. A request spans too short a time to fail at both ends. */
export function rejections(
  info: RejectedLogEventsInfo | undefined,
  points: readonly number[],
): PartialSuccess | undefined {
  const {
    tooOldLogEventEndIndex = 0,
    expiredLogEventEndIndex = 0,
    tooNewLogEventStartIndex = points.length,
  } = info ?? {};
  const oldEnd = Math.max(tooOldLogEventEndIndex, expiredLogEventEndIndex);
  const rejected = points.filter((_, i) => i < oldEnd || i >= tooNewLogEventStartIndex);
  if (rejected.length === 0) return undefined;
  const rejectedPoints = rejected.reduce((a, b) => a + b);
  return oldEnd > 0
    ? { rejectedPoints, reason: "too_old", message: "events are older than 14 days or than the log group's retention" }
    : { rejectedPoints, reason: "too_new", message: "events are over 2 hours ahead; check the clocks" };
}
