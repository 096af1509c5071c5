/** The Collector's `tls` sections, and the Node options that they stand for. */

import { readFileSync } from "node:fs";
import type { SecureVersion } from "node:tls";
import * as z from "zod";
import { ConfigError } from "../config/error.ts";
import type { Secret } from "../config/secret.ts";
import { readUpToLimit } from "../config/text.ts";
import { ignored, secret, unsupported } from "../config/values.ts";
import { loadBuiltin } from "./builtin.ts";

const VERSIONS = { "1.0": "TLSv1", "1.1": "TLSv1.1", "1.2": "TLSv1.2", "1.3": "TLSv1.3" } as const;
const CURVES = { X25519: "X25519", P256: "P-256", P384: "P-384", P521: "P-521", X25519MLKEM768: "X25519MLKEM768" };

/** Go's names and OpenSSL's. As in Go, the list governs TLS 1.2 and older: the suites of 1.3 are always on. */
const CIPHERS = {
  TLS_AES_128_GCM_SHA256: "TLS_AES_128_GCM_SHA256",
  TLS_AES_256_GCM_SHA384: "TLS_AES_256_GCM_SHA384",
  TLS_CHACHA20_POLY1305_SHA256: "TLS_CHACHA20_POLY1305_SHA256",
  TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA: "ECDHE-ECDSA-AES128-SHA",
  TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA: "ECDHE-ECDSA-AES256-SHA",
  TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA: "ECDHE-RSA-AES128-SHA",
  TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA: "ECDHE-RSA-AES256-SHA",
  TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256: "ECDHE-ECDSA-AES128-GCM-SHA256",
  TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384: "ECDHE-ECDSA-AES256-GCM-SHA384",
  TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256: "ECDHE-RSA-AES128-GCM-SHA256",
  TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384: "ECDHE-RSA-AES256-GCM-SHA384",
  TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256: "ECDHE-RSA-CHACHA20-POLY1305",
  TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256: "ECDHE-ECDSA-CHACHA20-POLY1305",
};
const TLS13_CIPHERS = Object.values(CIPHERS).filter((name) => name.startsWith("TLS_"));

function keysOf<Table extends object>(table: Table): (keyof Table & string)[] {
  return Object.keys(table) as (keyof Table & string)[];
}

/** YAML reads an unquoted `1.2` as a number. */
const version = z.literal([...keysOf(VERSIONS), 1, 1.1, 1.2, 1.3], "is not a TLS version: 1.0, 1.1, 1.2 or 1.3");
const REREAD = "certificates are read again on SIGHUP, and whenever they change with --watch";

const sharedKeys = {
  ca_file: z
    .string()
    .optional()
    .describe("PEM file of the authorities that a client trusts instead of the usual ones."),
  ca_pem: secret.optional().describe("The same as `ca_file`, inline."),
  include_system_ca_certs_pool: z.boolean().default(false).describe("Trust Node's own authorities as well."),
  cert_file: z.string().optional().describe("PEM file of the certificate chain to present."),
  cert_pem: secret.optional().describe("The same as `cert_file`, inline."),
  key_file: z.string().optional().describe("PEM file of the certificate's private key."),
  key_pem: secret.optional().describe("The same as `key_file`, inline."),
  min_version: version.default("1.2").describe("The oldest TLS version to accept."),
  max_version: version.optional().describe("The newest TLS version to accept."),
  cipher_suites: z
    .array(z.enum(keysOf(CIPHERS)))
    .optional()
    .describe("The suites allowed up to TLS 1.2."),
  include_insecure_cipher_suites: z
    .literal(false, "is not supported: insecure cipher suites cannot be turned on")
    .optional()
    .describe("Only `false` is supported."),
  curve_preferences: z
    .array(z.enum(keysOf(CURVES)))
    .optional()
    .describe("The key exchanges allowed, best first."),
  reload_interval: ignored(REREAD),
  tpm: unsupported("give the private key with key_file or key_pem"),
};

export const clientTls = z
  .strictObject({
    ...sharedKeys,
    insecure: z.boolean().default(false).describe("Use no TLS for gRPC. Over HTTP the URL's scheme decides."),
    insecure_skip_verify: z.boolean().default(false).describe("Accept any certificate from the server."),
    server_name_override: z.string().optional().describe("The name to ask for and to expect in the certificate."),
  })
  .describe("TLS for connections to the backend.");
export type ClientTls = z.output<typeof clientTls>;

export const serverTls = z
  .strictObject({
    ...sharedKeys,
    client_ca_file: z.string().optional().describe("PEM file of authorities. Clients must then show a certificate."),
    client_ca_file_reload: ignored(REREAD),
  })
  .describe("Serve over TLS.");
export type ServerTls = z.output<typeof serverTls>;

/** Plain data, so that it can cross to a worker. It suits `tls.createSecureContext`. */
export interface TlsOptions {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly minVersion: SecureVersion;
  readonly maxVersion?: SecureVersion;
  readonly ciphers?: string;
  readonly ecdhCurve?: string;
}

export interface ClientTlsOptions extends TlsOptions {
  readonly rejectUnauthorized: boolean;
  readonly servername?: string;
}

export interface ServerTlsOptions extends TlsOptions {
  readonly requestCert: boolean;
  readonly rejectUnauthorized: boolean;
}

type Path = readonly (string | number)[];

/** Reads the files that the section names. It takes no notice of `insecure`: whether to use TLS is the caller's call. */
export function loadClientTls(config: ClientTls = clientTls.parse({}), path: Path = ["tls"]): ClientTlsOptions {
  return {
    ...loadShared(config, path),
    rejectUnauthorized: !config.insecure_skip_verify,
    ...(config.server_name_override ? { servername: config.server_name_override } : {}),
  };
}

export function loadServerTls(config: ServerTls, path: Path = ["tls"]): ServerTlsOptions {
  const options = loadShared(config, path);
  if (options.cert === undefined) throw new ConfigError({ path, message: "a server needs cert_file and key_file" });
  if (!config.client_ca_file) return { ...options, requestCert: false, rejectUnauthorized: false };
  const caPath = [...path, "client_ca_file"];
  const ca = authorities(readPem(config.client_ca_file, caPath), config, caPath);
  return { ...options, ca, requestCert: true, rejectUnauthorized: true };
}

/** For a factory's `files`, so that a reload picks up renewed certificates. */
export function tlsFiles(config: ClientTls | ServerTls | undefined): string[] {
  if (config === undefined) return [];
  const clientCa = "client_ca_file" in config ? config.client_ca_file : undefined;
  return [config.ca_file, config.cert_file, config.key_file, clientCa].filter((file): file is string => Boolean(file));
}

function loadShared(config: ClientTls | ServerTls, path: Path): TlsOptions {
  const [ca, cert, key] = (["ca", "cert", "key"] as const).map((name) =>
    fileOrInline(config[`${name}_file`], config[`${name}_pem`], name, path),
  );
  if ((cert === undefined) !== (key === undefined)) {
    throw new ConfigError({ path, message: "give both a certificate and its key, or neither" });
  }
  if (config.max_version !== undefined && Number(config.max_version) < Number(config.min_version)) {
    throw new ConfigError({ path: [...path, "max_version"], message: "must not be below min_version" });
  }
  const options: TlsOptions = {
    minVersion: nodeVersion(config.min_version),
    ...(config.max_version && { maxVersion: nodeVersion(config.max_version) }),
    ...(ca && { ca: authorities(ca, config, [...path, config.ca_file ? "ca_file" : "ca_pem"]) }),
    ...(cert && { cert, key }),
    ...(config.cipher_suites?.length && {
      ciphers: [...new Set([...TLS13_CIPHERS, ...config.cipher_suites.map((name) => CIPHERS[name])])].join(":"),
    }),
    ...(config.curve_preferences?.length && { ecdhCurve: config.curve_preferences.map((c) => CURVES[c]).join(":") }),
  };
  if (options.cert || options.ecdhCurve) checkUsable(options, path);
  return options;
}

function nodeVersion(value: z.output<typeof version>): SecureVersion {
  return VERSIONS[Number(value).toFixed(1) as keyof typeof VERSIONS];
}

function fileOrInline(file: string | undefined, pem: Secret | undefined, name: string, path: Path): string | undefined {
  const inline = pem?.reveal() || undefined;
  if (file && inline) throw new ConfigError({ path, message: `give ${name}_file or ${name}_pem, not both` });
  return file ? readPem(file, [...path, `${name}_file`]) : inline;
}

function readPem(file: string, path: Path): string {
  let text: string;
  try {
    text = readUpToLimit(file).toString();
  } catch (error) {
    throw new ConfigError({ path, message: `cannot read the file: ${(error as Error).message}` });
  }
  if (!text.includes("-----BEGIN ")) throw new ConfigError({ path, message: `${file} is not a PEM file` });
  return text;
}

/** Node takes any text for `ca` and then trusts nobody, so it is checked here. */
function authorities(pem: string, config: ClientTls | ServerTls, path: Path): string {
  try {
    new (loadBuiltin("node:crypto").X509Certificate)(pem);
  } catch {
    throw new ConfigError({ path, message: "holds no PEM certificate" });
  }
  return config.include_system_ca_certs_pool ? [pem, ...defaultAuthorities()].join("\n") : pem;
}

/** All that Node trusts without a `ca`, which replaces them. Node 20 lists only those that it was built with. */
function defaultAuthorities(): readonly string[] {
  const tls = loadBuiltin("node:tls");
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  if (getCACertificates !== undefined) return getCACertificates();
  try {
    const { NODE_EXTRA_CA_CERTS } = process.env;
    return [...tls.rootCertificates, NODE_EXTRA_CA_CERTS ? readFileSync(NODE_EXTRA_CA_CERTS, "utf8") : ""];
  } catch {
    // Node has warned of the file, and does without it too.
    return tls.rootCertificates;
  }
}

function checkUsable({ cert, key, ecdhCurve }: TlsOptions, path: Path): void {
  try {
    loadBuiltin("node:tls").createSecureContext({ cert, key, ecdhCurve });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const mismatch = code === "ERR_OSSL_X509_KEY_VALUES_MISMATCH";
    const why = mismatch ? "the key does not belong to the certificate" : `these settings cannot be used: ${message}`;
    throw new ConfigError({ path, message: why });
  }
}
