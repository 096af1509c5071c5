/** The inspect extension's page in Chromium. Screenshots go to .cache/screenshots/. */
import { execFileSync } from "node:child_process";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startInspected } from "../inspect/harness.ts";
import { SHOP_LINES, startShop } from "../inspect/shop.ts";
import { startHttpServer } from "../support/http.ts";
import { waitFor } from "../support/wait.ts";

const OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
let browser: Awaited<ReturnType<typeof chromium.launch>>;

beforeAll(async () => {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  browser = await chromium.launch({ executablePath, args: [...OFFLINE, "--disable-gpu", "--no-first-run"] });
});
afterAll(() => browser?.close());

/** The test fails if the page throws, breaks its policy, or asks any other server. */
async function visit(agent, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 940 }, locale: "en-US", ...options });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) =>
      /Content.Security.Policy|Trusted|TypeError: (?!Failed to fetch)/.test(message.text()) &&
      faults.push(message.text()),
  );
  page.on("request", (request) => request.url().startsWith(agent.url) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(agent.url);
  return Object.assign(page, {
    shows: (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor(),
    names: () => page.locator("#metric-rows button").allTextContents(),
    shoot: (name) => page.screenshot({ path: `.cache/screenshots/${name}.png`, fullPage: true }),
  });
}

/** Sends `lines()` ten times a second until the test ends. */
async function keepSending(agent, lines) {
  const client = await agent.client();
  const timer = setInterval(() => client.send(...lines()), 100);
  onTestFinished(() => clearInterval(timer));
  return client;
}

const hasInk = (canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);

test("the empty page's command works, and a stopped agent is reported", async () => {
  const agent = await startInspected();
  const page = await visit(agent);
  await page.shows("#example", `/dev/udp/127.0.0.1/${agent.port}`);
  await page.shoot("empty");
  execFileSync("sh", ["-c", await page.textContent("#example")]);
  await page.shows("#metric-rows", "hello.world");
  expect(await page.isVisible("#no-metrics")).toBe(false);
  await page.click("#metric-rows button");
  await page.shows("#legend", "total per flush 1");
  await agent.stop();
  await page.shows("#state", "unreachable");
});

test("the chart of a single flush spans half a minute, and ends at that flush", async () => {
  const agent = await startInspected();
  const page = await visit(agent, { timezoneId: "UTC" });
  await page.evaluate(`
    globalThis.drawn = [];
    CanvasRenderingContext2D.prototype.fillText = (text) => drawn.push(text);
  `);
  await agent.send("once:1|c");
  await page.click("#metric-rows button");
  await page.shows("#legend", "total per flush 1");
  const [{ timeMs }] = (await agent.api("history?name=once")).tracks[0].readings;
  const near = Array.from({ length: 33 }, (_, i) => new Date(timeMs + (1 - i) * 1000).toISOString().slice(11, 19));
  const times = async () => (await page.evaluate<string[]>("drawn")).filter((text) => `${text}`.includes(":"));
  await waitFor(async () => (await times()).length > 1, "the time axis");
  const [earlier, later] = (await times()).slice(-2);
  expect(near).toEqual(expect.arrayContaining([earlier, later]));
  expect(earlier).not.toBe(later);
});

test("the keyboard alone finds a metric, its percentiles and its sender, or why it is missing", async () => {
  const backend = await startHttpServer((response) => response.writeHead(503).end());
  const agent = await startInspected({ exporters: { otlphttp: { endpoint: backend.url } } });
  const lines = ["api.latency:40|ms|#route:a", "api.latency:40|ms|#route:b", "db.calls:1|c", "invoice.total:1,250|g"];
  const { address } = await keepSending(agent, () => [...lines, "_sc|db.replica|1|m:lagging"]);
  const page = await visit(agent);
  await page.shows("#metric-rows", "db.calls");

  await page.keyboard.press("/");
  await page.keyboard.type("LATENCY");
  await waitFor(async () => (await page.names()).join() === "api.latency");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await page.shows("#legend", "p50 40p90 40p99 40");
  await page.shows("#senders", `${address} 100%`);
  await page.shows("#live-rows", lines[0]);
  expect(await page.textContent("#live-rows")).not.toContain("db.calls");
  await page.shows("#pipeline-rows li", /otlphttp[\s\S]*queue [1-9][\s\S]*degraded[\s\S]*503/);
  await page.shows("#tag-rows li", /route api.latency\s+2/);
  await page.shows("#rejected-rows li", `ambiguous_comma from ${address}`);
  await page.shows("#notice-rows li", /db.replica warning[\s\S]*lagging/);
  await page.shows(".tile", /Series[\s\S]*4\s*$/);
  expect(await Promise.all((await page.locator("canvas").all()).map((canvas) => canvas.evaluate(hasInk)))).toEqual(
    Array(5).fill(true),
  );
  await page.shoot("light");

  await page.reload();
  await page.shows("#detail-title", "api.latency");
  await page.fill("#search", "invoice");
  await page.shows("#no-metrics", /was rejected[\s\S]*invoice.total:1,250/);
});

test("a refresh moves no row under the keyboard or a selection", async () => {
  const agent = await startInspected();
  let lines = ["first:1|c", "first:1|c", "second:1|c"];
  await keepSending(agent, () => lines);
  const page = await visit(agent);
  const order = async () => (await page.names()).join();
  const refreshes = async () => {
    for (let i = 0; i < 2; i++) await page.waitForResponse(/v1\/metrics/);
  };
  await waitFor(async () => (await order()) === "first,second");
  await page.keyboard.press("/");
  await page.keyboard.press("ArrowDown");
  lines = Array(200).fill("second:1|c");
  await waitFor(async () => (await agent.api("metrics")).metrics[0].name === "second");
  await refreshes();
  expect([await order(), await page.textContent(":focus")]).toEqual(["first,second", "first"]);

  await page.keyboard.press("ArrowUp");
  await page.locator("#metric-rows .type").first().selectText();
  await refreshes();
  expect([await order(), await page.evaluate("String(getSelection())")]).toEqual(["first,second", "counter"]);

  await page.evaluate("getSelection().removeAllRanges()");
  await waitFor(async () => (await order()) === "second,first");
});

test("markup stays text, in the dark and at a phone's width", async () => {
  const agent = await startInspected();
  const markup = `<img src=x onerror=alert(1)><b id=injected>${"long".repeat(40)}`;
  const event = `_e{${markup.length},${markup.length}}:${markup}|${markup}`;
  await keepSending(agent, () => [`${markup}:1|c|#${markup}:1`, `${markup}:bad|c`, event]);
  const page = await visit(agent, { viewport: { width: 360, height: 740 }, colorScheme: "dark", hasTouch: true });
  await page.tap("#metric-rows button");
  for (const place of ["#metric-rows", "#detail-title", "#live-rows", "#tag-rows", "#rejected-rows", "#notice-rows"]) {
    await page.shows(place, markup);
  }
  expect(await page.locator("img, #injected").count()).toBe(0);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
  await page.shoot("phone-dark");

  const scheme = () => page.evaluate("getComputedStyle(document.body).colorScheme");
  expect(await scheme()).toBe("dark");
  await page.getByRole("button", { name: "Light theme" }).tap();
  await page.reload();
  expect(await scheme()).toBe("light");
});

test("the page asks for the token, refuses a wrong one, and keeps the right one for the tab", async () => {
  const agent = await startInspected({ inspect: { token: "s3cret-token" } });
  await keepSending(agent, () => ["guarded:1|c"]);
  const page = await visit(agent);
  const enter = async (token) => {
    await page.getByLabel("bearer token").fill(token);
    await page.keyboard.press("Enter");
  };
  await enter("wrong");
  await page.shows("#token-problem", "did not accept");
  await page.shoot("token");
  await enter("s3cret-token");
  await page.click("#metric-rows button");
  await page.shows("#live-rows", "guarded:1|c");
  await page.reload();
  await page.shows("#metric-rows", "guarded");
  expect(page.url()).not.toContain("s3cret");
});

test("a metric that stops on its way is marked, and its page says where and what mends it", async () => {
  const awsemf = { output_destination: "stdout", namespace: "Shop", prices: { metric_month: 0.3, log_gb: 0.5 } };
  const agent = await startShop({ exporters: { awsemf }, statsd: { aggregation_interval: "1s" } });
  const long = ["count", "errors"].map((end) => `payments.gateway.provider.authorization.attempts.${end}`);
  await keepSending(agent, () => [...SHOP_LINES, ...long.map((name) => `${name}:1|c`)]);
  const page = await visit(agent);
  const pick = (name) => page.getByRole("button", { name, exact: true }).last().click();
  await page.shows("#state", "losing points");
  await page.shows("#metric-rows tr", /^\s*stocklosing/);
  await page.shows("#metric-rows tr", /^\s*depthlosing\s+distribution/);
  await page.shows("#metric-rows tr", /^\s*internal.gcfiltered/);
  await page.shows("#pipeline-rows li", /prometheus[\s\S]*dropped[\s\S]*negative_counter, .*: stock/);
  await page.shows("#dropped-rows", "debug.trace:1|c");
  expect(await page.textContent("#rejected-rows")).not.toContain("debug.trace");
  await page.shows("#bill-rows", /billed metrics .* a month/);
  await page.shows("#memory-rows", "claimed");

  await pick("stock");
  await page.shows("#way-rows li", /exporter prometheus\s+drops it.*as: updown/);
  await page.shows("#way-rows li", /exporter awsemf\s+exports it as.*in Shop/);
  await page.shoot("way");
  await pick("render");
  await page.shows("#legend", /max 30.*avg 20/);
  await page.shows("#series-rows li", /render\.max30/);
  await page.shoot("aggregates");
  await pick("seats");
  await page.shows("#legend", /value -\d/);

  await page.fill("#search", "debug.other");
  await page.shows("#no-metrics", /dropped on purpose\s+The rule debug\.\*/);
  await page.fill("#search", "shop.eu");
  await waitFor(async () => (await page.names()).join() === "checkouts_total");
  await pick("checkouts_total");
  await page.shows("#live-rows", "shop.us.checkout:4|c");
  await page.shows("#way-rows", 'checkouts_total{region="eu"}');

  const phone = await visit(agent, { viewport: { width: 360, height: 740 }, hasTouch: true });
  await phone.shows("#metric-rows", long[1]);
  const isCut = (button) => button.scrollWidth > button.clientWidth;
  for (const name of long) expect(await phone.getByRole("button", { name }).evaluate(isCut)).toBe(false);
  expect((await phone.locator(".panel:has(#notice-rows)").boundingBox()).height).toBeLessThan(100);
  await phone.shoot("phone");
  await phone.getByRole("button", { name: "stock", exact: true }).tap();
  await phone.shows("#way-rows", "negative_counter");
  expect(await phone.evaluate("document.documentElement.scrollWidth")).toBe(360);
  await phone.shoot("phone-way");
});
