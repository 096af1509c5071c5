/** The exporters for those of Telegraf's outputs that have one. */
import type { Mapping } from "../../config/tree.ts";
import { unlessEmpty } from "../shared/draft.ts";
import { quote, RESOLUTION_ATTRIBUTE } from "../shared/parts.ts";
import type { Setting } from "../shared/setting.ts";
import { renameTag } from "./filters.ts";
import type { Naming } from "./names.ts";

export interface Output {
  /** The exporter's type. */
  readonly type: string;
  readonly config: Mapping;
  readonly naming: Naming;
  /** The `client_auth` of a `basicauth` extension. */
  readonly credentials?: Mapping;
  /** Whether the exporter keeps running totals by itself. */
  readonly keepsTotals?: boolean;
  /** Attributes for the resource. */
  readonly resource?: Mapping;
  /** What the output does to each point's tags, after its filters. */
  readonly tagStatements?: readonly string[];
  /** The output's section, if its filters apply. */
  readonly plugin?: Setting;
}

const FULL_NAMES: Naming = { joiner: "_", keepsValue: true };
const PLAIN_PROMETHEUS_NAMES = { translation_strategy: "UnderscoreEscapingWithoutSuffixes" };

const OUTPUTS: Readonly<Record<string, (plugin: Setting) => Output>> = {
  prometheus_client: prometheus,
  http: remoteWrite,
  opentelemetry: otlp,
  graphite,
  cloudwatch: cloudWatch,
  file,
};

export function hasExporter(type: string, plugin: Setting): boolean {
  return type === "http" ? plugin.at("data_format").value === "prometheusremotewrite" : Object.hasOwn(OUTPUTS, type);
}

export function convertOutput(type: string, plugin: Setting): Output {
  const output = OUTPUTS[type](plugin);
  if (plugin.children().length === 0) plugin.carried(`the ${output.type} exporter`);
  return { ...output, plugin };
}

/** Gives a function that reads the plugin's keys and reports them as carried over. */
function readerOf(plugin: Setting, type: string): (key: string) => Setting {
  return (key) => plugin.at(key).carried(`the ${type} exporter`);
}

function textMap(setting: Setting): Mapping | undefined {
  return unlessEmpty(Object.fromEntries(setting.children().map((child) => [child.key, child.textOrEmpty()])));
}

function clientTls(at: (key: string) => Setting): Mapping | undefined {
  return unlessEmpty({
    ca_file: at("tls_ca").text(),
    cert_file: at("tls_cert").text(),
    key_file: at("tls_key").text(),
    server_name_override: at("tls_server_name").text(),
    insecure_skip_verify: at("insecure_skip_verify").flag() || undefined,
  });
}

function prometheus(plugin: Setting): Output {
  const at = readerOf(plugin, "prometheus");
  if (plugin.at("path").raw() === "/metrics") at("path");
  plugin.at("path").unsupported("the path is always /metrics; change metrics_path in the scraper's config");
  const guards = ["basic_username", "basic_password", "ip_range"].map((key) => plugin.at(key));
  const isGuarded = guards.some((guard) => guard.texts().some(Boolean));
  for (const guard of guards) guard.unsupported("use tls.client_ca_file or a proxy to guard the endpoint");
  plugin.at("collectors_exclude").carried("no Go or process metrics are served");
  let endpoint = plugin.at("listen").text() ?? ":9273";
  // An endpoint that had a guard must not become open to everyone.
  if (isGuarded) {
    endpoint = endpoint.replace(/^(?:.*:(?=\d+$|\$\{))/, "localhost:");
    plugin.note("changed", `${plugin.name}.listen`, "it is on loopback until you guard it in another way");
  }
  at("listen");
  const expiration = at("expiration_interval").text() ?? "60s";
  const [clientCa, ...moreCas] = plugin.at("tls_allowed_cacerts").texts();
  if (moreCas.length > 0) plugin.at("tls_allowed_cacerts").changed("only the first file is used; put all in it");
  at("tls_allowed_cacerts");
  const config = {
    endpoint,
    ...PLAIN_PROMETHEUS_NAMES,
    without_scope_info: true,
    metric_expiration: /^0[a-z]*$/.test(expiration) ? "24h" : expiration,
    send_timestamps: at("export_timestamp").flag(),
    tls: unlessEmpty({ cert_file: at("tls_cert").text(), key_file: at("tls_key").text(), client_ca_file: clientCa }),
  };
  const naming = { joiner: "_", keepsValue: at("metric_version").number() === 2 };
  return { type: "prometheus", config, naming, keepsTotals: true };
}

function remoteWrite(plugin: Setting): Output {
  const at = readerOf(plugin, "prometheusremotewrite");
  at("data_format");
  if (plugin.at("method").value === "POST") at("method");
  // The exporter sets the protocol's own headers.
  const headers = Object.entries(textMap(at("headers")) ?? {}).filter(
    ([name]) => !/^(?:content-(?:type|encoding)|x-prometheus-remote-write-version)$/i.test(name),
  );
  const config = {
    endpoint: at("url").text() ?? plugin.fail("needs a url"),
    ...PLAIN_PROMETHEUS_NAMES,
    disable_scope_info: true,
    timeout: at("timeout").text(),
    headers: unlessEmpty(Object.fromEntries(headers)),
    proxy_url: at("http_proxy_url").text(),
    tls: clientTls(at),
  };
  const credentials = unlessEmpty({ username: at("username").text(), password: at("password").text() });
  return { type: "prometheusremotewrite", config, naming: FULL_NAMES, credentials, keepsTotals: true };
}

function otlp(plugin: Setting): Output {
  const address = plugin.at("service_address").text() ?? "localhost:4317";
  const isHttp = /^https?:\/\//.test(address);
  const type = isHttp ? "otlp_http" : "otlp_grpc";
  const at = readerOf(plugin, type);
  at("service_address");
  const token = at("token").text();
  const isEncrypted = isHttp || at("tls_enable").flag();
  const config = {
    [isHttp ? "metrics_endpoint" : "endpoint"]: address,
    encoding: isHttp && at("encoding_type").value === "json" ? "json" : undefined,
    compression: at("compression").text(),
    timeout: at("timeout").text(),
    headers: unlessEmpty({ ...textMap(at("headers")), authorization: token ? `Bearer ${token}` : undefined }),
    tls: clientTls(at) ?? (isEncrypted ? undefined : { insecure: true }),
  };
  const naming = { joiner: at("name_separator").text() ?? "_", keepsValue: true };
  return { type, config, naming, resource: textMap(at("attributes")) };
}

function graphite(plugin: Setting): Output {
  const at = readerOf(plugin, "carbon");
  const [server = "localhost:2003", ...others] = plugin.at("servers").texts();
  if (others.length > 0) plugin.at("servers").changed("only the first server is written to");
  at("servers");
  const hasTags = plugin.at("graphite_tag_support").flag();
  if (!hasTags) {
    const detail = "tags are written as Graphite tags, not as parts of the path, so dashboards need new paths";
    plugin.note("changed", plugin.name, detail);
    for (const key of ["graphite_tag_support", "template", "templates"]) plugin.at(key).changed(detail);
  }
  for (const key of ["graphite_tag_support", "template", "templates"]) at(key);
  const joiner = at("graphite_separator").text() ?? ".";
  const prefix = at("prefix").text();
  const naming = { joiner, keepsValue: false, prefix: prefix ? prefix + joiner : "", toHyphens: "[/@*]" };
  const timeout = at("timeout").text();
  const config = { endpoint: server, timeout: timeout?.replace(/^\d+$/, "$&s") };
  // Graphite keeps a series' path in the tag name.
  return { type: "carbon", config, naming, tagStatements: renameTag("name", "_name") };
}

function cloudWatch(plugin: Setting): Output {
  const at = readerOf(plugin, "awsemf");
  plugin.note("changed", plugin.name, "metrics travel through CloudWatch Logs, which has its own permissions and bill");
  for (const key of ["access_key", "secret_key", "token", "profile", "shared_credential_file"]) {
    plugin.at(key).unsupported("credentials come from the AWS SDK's variables, profiles and roles");
  }
  const config = {
    namespace: at("namespace").text(),
    region: at("region").text(),
    role_arn: at("role_arn").text(),
    otel_lib: "",
    dimension_rollup_option: "NoDimensionRollup",
    log_retention: 1,
  };
  const isFine = at("high_resolution_metrics").flag();
  const tagStatements = isFine ? [`set(datapoint.attributes[${quote(RESOLUTION_ATTRIBUTE)}], "1")`] : [];
  return { type: "awsemf", config, naming: FULL_NAMES, tagStatements };
}

function file(plugin: Setting): Output {
  const path = plugin
    .at("files")
    .texts()
    .find((name) => !["stdout", "stderr", "/dev/stdout"].includes(name));
  if (path === undefined) {
    plugin.changed("the debug exporter prints each flush, in a format of its own");
    return { type: "debug", config: { verbosity: "normal" }, naming: FULL_NAMES };
  }
  plugin.changed("the file exporter writes OTLP JSON beside the first file, under a name that ends in .otlp.json");
  return { type: "file", config: { path: `${path}.otlp.json`, append: true }, naming: FULL_NAMES };
}
