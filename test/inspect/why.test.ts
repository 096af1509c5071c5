/** "Where is my metric?", answered up to the backend. What the agent says is held against a real scrape. */
import { expect, test } from "vitest";
import { startHttpServer } from "../support/http.ts";
import { waitFor } from "../support/wait.ts";
import { ESCAPES, startInspected, UNSAFE } from "./harness.ts";
import { SHOP_LINES, startShop } from "./shop.ts";

const whyOf = (agent, name) => agent.api(`why?${new URLSearchParams({ name })}`);
const stepsOf = (way) => way.pipelines[0].steps;
const pointsOf = async (agent, id) => (await agent.api("status")).components.find((known) => known.id === id).points;

async function output(agent, ...args) {
  const command = agent.command(args);
  expect([await command.exited, command.stderr]).toEqual([0, ""]);
  return command.stdout;
}

test("each point is accounted for, and each metric is followed to its name in the scrape or to where it stops", async () => {
  const agent = await startShop();
  await agent.send(SHOP_LINES.join("\n"));
  await agent.flushed();

  // Eleven series give a point each, and the aggregates of `render` give five.
  const counts = async () => Promise.all(["filter", "transform", "prometheus"].map((id) => pointsOf(agent, id)));
  const expected = [
    { in: 16, out: 14, dropped: [{ reason: "filtered", points: 2, onPurpose: true }] },
    { in: 14, out: 14, dropped: [] },
    { in: 14, out: 12 },
  ];
  const [filter, , prometheus] = await counts();
  expect(await counts()).toMatchObject(expected);
  expect(filter.dropped[0].metrics.toSorted()).toEqual(["http.server.requests", "internal.gc"]);
  expect(prometheus.dropped).toMatchObject([
    { reason: "negative_counter", points: 1, metrics: ["stock"], onPurpose: false },
    { reason: "type_conflict", points: 1, metrics: ["depth"] },
  ]);

  const { metrics } = await agent.api("metrics?minWindowMs=1");
  const marked = metrics.filter(({ losses }) => losses).map((row) => `${row.name} ${row.type} ${row.losses[0].reason}`);
  expect(marked.toSorted()).toEqual([
    "depth distribution type_conflict",
    "http.server.requests counter filtered",
    "internal.gc counter filtered",
    "stock counter negative_counter",
  ]);

  const scrape = (await agent.scrape()).replace(/,?otel_scope_\w+="[^"]*"/g, "").replace(/\{,/g, "{");
  const scraped = scrape.match(/^[^#\s]\S*/gm).map((series) => series.replace("{}", ""));
  const told = [];
  for (const name of new Set(metrics.map((row) => row.name))) {
    for (const way of (await whyOf(agent, name)).ways) {
      told.push(...(stepsOf(way).find(({ kind }) => kind === "exporter")?.series ?? []));
    }
  }
  const isOfHistogram = (series) => series.startsWith("db_query_milliseconds");
  expect(told.map(({ name, labels }) => name + labels).toSorted()).toEqual(
    [...scraped.filter((series) => !isOfHistogram(series)), "db_query_milliseconds"].toSorted(),
  );

  const found = async (text) =>
    (await agent.api(`metrics?minWindowMs=1&search=${text}`)).metrics.map(({ name }) => name).join();
  const searches = ["SHOP.eu", "shop.asia.checkout", "http_server_requests_total", "queue_len", "render.95p"];
  expect(await Promise.all([...searches, "db_query_milliseconds_bucket"].map(found))).toEqual([
    "checkouts_total",
    "checkouts_total",
    "http.server.requests",
    "legacy.jobs",
    "render",
    "db.query",
  ]);

  expect((await whyOf(agent, "shop.eu.checkout")).ways).toMatchObject([
    {
      name: "checkouts_total",
      sentAs: ["shop.eu.checkout", "shop.us.checkout"],
      rules: [expect.stringMatching(/^shop\.\*\.checkout \(.*config\.yaml:\d+:\d+\)$/)],
      series: [
        { labels: '{region="eu"}', value: 1 },
        { labels: '{region="us"}', value: 4 },
      ],
    },
  ]);
  const [query] = (await whyOf(agent, "db.query")).ways;
  expect(query.series).toEqual([{ name: "db.query", labels: "", unit: "ms", value: 12, count: 1 }]);
  const [requests] = (await whyOf(agent, "http_server_requests_total")).ways;
  expect(stepsOf(requests).map(({ verdict }) => verdict)).toEqual(["drops_some", "passes", "exports"]);
  expect(requests.notes).toEqual([expect.stringContaining("request_id (drop_tags)")]);
  expect(await whyOf(agent, "debug.trace")).toMatchObject({ ways: [], verdicts: [{ reason: "dropped_by_rule" }] });
  expect(await whyOf(agent, "invoice.total")).toMatchObject({ ways: [], rejected: [{ reason: "ambiguous_comma" }] });
  expect((await whyOf(agent, "shop.fr.checkout")).verdicts).toMatchObject([{ metric: "checkouts_total" }]);
  for (const name of ["shop.eu.checkout", "checkouts_total"]) expect((await whyOf(agent, name)).verdicts).toEqual([]);
  expect(await whyOf(agent, "checkouts")).toMatchObject({ ways: [], similar: ["checkouts_total"] });

  const [stock, depth, gc, status] = await Promise.all([
    ...["stock", "depth", "internal.gc"].map((name) => output(agent, "why", name)),
    output(agent, "status"),
  ]);
  expect(stock).toMatch(/exporter prometheus +drops it, so it stops here\n +negative_counter, last .* as: updown/);
  expect(depth).toMatch(/^depth \(gauge\)\n[\s\S]*exports it as\n +depth\n[\s\S]*\(distribution\)[\s\S]*type_conflict/);
  expect(gc).toMatch(
    /processor filter +drops it, so it stops here\n +filtered.*\n +see processors.filter at .*config.yaml:\d+/,
  );
  expect(gc).not.toContain("exporter");
  expect(status).toMatch(/^otel-statsd \S+: losing points/);
  expect(status).toMatch(
    /exporter prometheus +losing points\n[\s\S]*exporter prometheus +14 +12 +2\n[\s\S]*1 point negative_counter, .*: stock\n/,
  );
  expect(status).toMatch(/\nMemory: \d+ MiB claimed/);
  expect(status).toMatch(/\nstatsd +13 +1 +1 +0 +12 /);

  // Neither the questions nor a reload that replaces the filter has changed a count.
  const { processors } = agent.parts;
  await agent.reload({
    ...agent.parts,
    processors: { ...processors, filter: { ...processors.filter, error_mode: "silent" } },
  });
  expect(await counts()).toMatchObject(expected);
});

test("with the Collector's defaults, a gauge that overwrites a timer of its name is counted and marks the timer", async () => {
  const agent = await startShop({ statsd: { timer_histogram_mapping: [], timer_unit: undefined } });
  await agent.send("depth:40|ms\ndepth:3|g");
  await agent.flushed();
  expect(await agent.scrape()).toMatch(/^depth\S* 3$/m);
  expect(await pointsOf(agent, "prometheus")).toMatchObject({
    in: 2,
    out: 1,
    dropped: [{ reason: "sample_replaced" }],
  });
  const { metrics } = await agent.api("metrics?minWindowMs=1");
  expect(metrics.filter(({ losses }) => losses)).toMatchObject([{ name: "depth", type: "timing" }]);
});

test("a tap follows a mapped metric, and lines that a rule drops are apart from faulty ones", async () => {
  const agent = await startShop();
  const mapped = await agent.tap("metric=checkouts_total");
  const [invalid, dropped] = ["--invalid", "--dropped"].map((flag) => agent.command(["tap", flag]));
  await waitFor(() => invalid.stderr.includes("Watching") && dropped.stderr.includes("Watching"));
  await agent.send([...SHOP_LINES, "shop.fr.checkout,env=prod:1|c"].join("\n"));
  await waitFor(
    () => mapped.lines().length === 3 && invalid.stderr.includes("on purpose") && invalid.stdout && dropped.stdout,
  );

  expect(mapped.lines().map(({ line }) => line.slice(0, 7))).toEqual(["shop.eu", "shop.us", "shop.fr"]);
  expect(invalid.stdout).toMatch(/^.*invoice\.total.*<- ambiguous_comma.*\n$/);
  expect(invalid.stderr).toContain("Dropped on purpose: 1 line, such as debug.trace:1|c");
  expect(dropped.stdout).toMatch(/^.*debug\.trace:1\|c {2}\(dropped on purpose: dropped_by_rule\)\n$/);
  expect(await agent.api("recent")).toMatchObject({
    rejected: [{ line: "invoice.total:1,250|g" }],
    dropped: [{ line: "debug.trace:1|c", onPurpose: true }],
  });
});

test("before any flush, a metric has its series, its limits and its names in CloudWatch and Graphite", async () => {
  const agent = await startInspected({
    statsd: { aggregation_interval: "1h", max_values_per_tag: 2 },
    processors: { attributes: { actions: [{ key: "trace", action: "delete" }] } },
    exporters: {
      awsemf: { output_destination: "stdout", namespace: "Shop", dimension_rollup_option: "NoDimensionRollup" },
      carbon: { endpoint: "127.0.0.1:9", layout: "etsy_legacy", retry_on_failure: { enabled: false } },
    },
  });
  await agent.send(
    ["a", "b", "c"].map((id) => `hits:1|c|#env:prod,id:${id},trace:${id}`).join("\n"),
    `x${ESCAPES}:1|c`,
  );
  await waitFor(async () => (await whyOf(agent, `x${ESCAPES}`)).ways.length === 1);
  const [way] = (await whyOf(agent, "stats_counts.hits")).ways;
  expect(way.seriesCount).toBe(3);
  expect(way.notes.join("\n")).toMatch(/the tag trace early.*\n.*max_values_per_tag.*\n.*assume the value 1/);
  const [, emf, carbon] = stepsOf(way).map(({ series }) => series.map(({ name, labels }) => name + labels));
  expect(emf[0]).toMatch(/^hits\{(?=.*env="prod")(?=.*id="a").*\} in Shop$/);
  expect(carbon).toContain("stats_counts.hits;env=prod;id=a");
  expect(agent.stdout).toBe("");
  expect(await output(agent, "why", `x${ESCAPES}`)).not.toMatch(UNSAFE);
});

test("status has CloudWatch's bill, a failing backend puts metrics at risk, and lone series have tags", async () => {
  const backend = await startHttpServer((response) => response.writeHead(400).end());
  const awsemf = { output_destination: "stdout", prices: { metric_month: 0.3 } };
  const agent = await startInspected({ exporters: { awsemf, otlphttp: { endpoint: backend.url } } });
  await agent.send("hits:1|c|#a:1,b:2,c:3");
  await waitFor(async () => (await pointsOf(agent, "otlphttp")).dropped.length > 0);

  // All three tags, each alone, and none.
  expect(await output(agent, "status")).toMatch(
    /awsemf: 5 billed metrics .* 1\.50 a month.*\n.*\n +5 +metric hits\n +2 +tag /,
  );
  expect((await agent.api("metrics?minWindowMs=1")).metrics[0].losses).toMatchObject([
    { component: "exporter otlphttp", reason: "rejected", isCertain: false },
  ]);

  const lone = await startInspected();
  await lone.send([...Array.from({ length: 30 }, (_, i) => `plain${i}:1|c`), "tagged:1|c|#env:prod"].join("\n"));
  await lone.flushed();
  expect((await lone.api("tags")).tags).toMatchObject([{ metric: "tagged", key: "env", distinctValues: 1 }]);
});
