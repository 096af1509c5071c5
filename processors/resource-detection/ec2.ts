import type { RequestOptions } from "node:http";
import * as z from "zod";
import { compileRegex } from "../../config/regex.ts";
import type { Attributes } from "../../model/metrics.ts";
import { type Detector, enabledOnly, NOTHING, PassingFault, SCHEMA_URL } from "./detector.ts";
import { readDocument, readMetadata, StatusError } from "./metadata.ts";
import { withTimeout } from "./timeout.ts";

/** In a container the token's answer may never arrive, because of its hop limit. IMDSv1 then needs time too. */
const TOKEN_TIMEOUT_MS = 1000;

const identity = z.object({
  instanceId: z.string(),
  accountId: z.string().optional(),
  region: z.string().optional(),
  availabilityZone: z.string().optional(),
  imageId: z.string().optional(),
  instanceType: z.string().optional(),
});

/** The instance metadata service, by the variables that the AWS SDKs read. */
function endpoint(): string {
  const { env } = process;
  if (env.AWS_EC2_METADATA_DISABLED?.toLowerCase() === "true") throw new Error("AWS_EC2_METADATA_DISABLED is set");
  const ipv6 = env.AWS_EC2_METADATA_SERVICE_ENDPOINT_MODE?.toLowerCase() === "ipv6";
  const standard = ipv6 ? "http://[fd00:ec2::254]" : "http://169.254.169.254";
  return `${(env.AWS_EC2_METADATA_SERVICE_ENDPOINT || standard).replace(/\/$/, "")}/latest`;
}

/**
 * Whether a metadata service seems to be there, and in trouble. Silence is what other hosts give, and trying again
 * would only delay their start. A 401 follows a token request that failed.
 */
function mayPass(error: NodeJS.ErrnoException): boolean {
  if (error instanceof StatusError) return error.status >= 500 || [401, 408, 429].includes(error.status);
  if (error.code === "ECONNREFUSED") return Boolean(process.env.AWS_EC2_METADATA_SERVICE_ENDPOINT);
  return error.code === "ECONNRESET" || error.code === "EPIPE";
}

interface Session {
  readonly base: string;
  readonly options: RequestOptions;
  readonly instance: z.output<typeof identity>;
}

async function connect(signal: AbortSignal): Promise<Session> {
  const base = endpoint();
  const headers = { "x-aws-ec2-metadata-token-ttl-seconds": "300" };
  const token = await withTimeout(TOKEN_TIMEOUT_MS, signal, (soon) =>
    readMetadata(`${base}/api/token`, { method: "PUT", headers, signal: soon }),
  ).catch((error) => {
    if (process.env.AWS_EC2_METADATA_V1_DISABLED?.toLowerCase() === "true") throw error;
    return undefined;
  });
  const options = { signal, headers: token ? { "x-aws-ec2-metadata-token": token } : {} };
  return {
    base,
    options,
    instance: await readDocument(`${base}/dynamic/instance-identity/document`, options, identity),
  };
}

async function readTags({ base, options }: Session, patterns: readonly string[]): Promise<Attributes> {
  if (patterns.length === 0) return {};
  const regexes = patterns.map(compileRegex);
  const url = `${base}/meta-data/tags/instance`;
  const tags: Record<string, string> = {};
  for (const key of (await readMetadata(url, options)).split("\n")) {
    if (key === "" || !regexes.some((regex) => regex.test(key))) continue;
    tags[`ec2.tag.${key}`] = await readMetadata(`${url}/${encodeURI(key)}`, options);
  }
  return tags;
}

export const detectEc2: Detector = async (config, signal, logger) => {
  const session = await connect(signal).catch((error) => {
    if (config.fail_on_missing_metadata || config.ec2.fail_on_missing_metadata) throw error;
    if (mayPass(error)) throw new PassingFault(error, NOTHING);
    logger.info("Found no EC2 instance metadata", { error: error.message });
    return undefined;
  });
  if (!session) return NOTHING;
  const { base, options, instance } = session;
  const faults: Error[] = [];
  const found = {
    "cloud.provider": "aws",
    "cloud.platform": "aws_ec2",
    "cloud.account.id": instance.accountId,
    "cloud.region": instance.region,
    "cloud.availability_zone": instance.availabilityZone,
    "host.id": instance.instanceId,
    "host.image.id": instance.imageId,
    "host.type": instance.instanceType,
    // Some networks give their instances no host name.
    "host.name": await readMetadata(`${base}/meta-data/hostname`, options).catch((error) => void faults.push(error)),
  };
  const tags = await readTags(session, config.ec2.tags).catch((error) => {
    faults.push(error);
    if (!mayPass(error))
      logger.warnLimited("Cannot read the instance's tags; allow tags in instance metadata", { error: error.message });
    return {};
  });
  const attributes = { ...enabledOnly(found, config.ec2.resource_attributes), ...tags };
  const resource = { attributes, schemaUrl: SCHEMA_URL };
  const fault = faults.find(mayPass);
  if (fault) throw new PassingFault(fault, resource);
  return resource;
};
