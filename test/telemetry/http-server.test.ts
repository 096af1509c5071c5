import { once } from "node:events";
import { Agent, request as plainRequest } from "node:http";
import { request as tlsRequest } from "node:https";
import { connect } from "node:net";
import { networkInterfaces } from "node:os";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import * as z from "zod";
import { httpServerKeys } from "../../net/http-config.ts";
import { HttpServer, requestUrl } from "../../net/http-server.ts";
import { tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { freePort } from "../support/net.ts";

const schema = z.strictObject(httpServerKeys("127.0.0.1:0"));
const says = (body) => (_request, response) => response.end(body);

async function serve(config, handler, handover = undefined) {
  const server = new HttpServer(schema.parse(config), handler);
  onTestFinished(() => server.shutdown());
  await server.start(handover);
  return server;
}

async function get(url, options = {}) {
  const request = (url.startsWith("https") ? tlsRequest : plainRequest)(url, { agent: false, ...options }).end();
  const [response] = await once(request, "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response), request };
}

test("localhost binds each loopback family that the host has, on one port", async () => {
  const server = await serve({ endpoint: "localhost:0" }, says("hi"));
  const { port } = new URL(server.urls()[0]);
  const hasIPv6 = Object.values(networkInterfaces())
    .flat()
    .some(({ address }) => address === "::1");
  expect(server.urls()).toEqual([`http://127.0.0.1:${port}`, ...(hasIPv6 ? [`http://[::1]:${port}`] : [])]);
  for (const url of server.urls()) expect((await get(url)).body).toBe("hi");
});

test("a successor takes over the socket and its open connections", async () => {
  const agent = new Agent({ keepAlive: true });
  const first = await serve({}, says("first"));
  const [url] = first.urls();
  await get(url, { agent });
  const handover = first.handOver();
  await first.shutdown();
  await serve({ response_headers: { "x-new": "yes" } }, says("second"), handover);
  const { body, headers, request } = await get(url, { agent });
  expect([body, headers["x-new"], request.reusedSocket]).toEqual(["second", "yes", true]);
});

test("a handover still serves after a successor has failed to bind elsewhere", async () => {
  const taken = new URL((await serve({}, says("other"))).urls()[0]).host;
  const endpoint = `127.0.0.1:${await freePort()}`;
  const handover = (await serve({ endpoint }, says("old"))).handOver();
  await expect(serve({ endpoint: taken }, says("new"), handover)).rejects.toThrow("already in use");
  await serve({ endpoint }, says("again"), handover);
  expect((await get(`http://${endpoint}`)).body).toBe("again");
});

test("mutual TLS admits only known clients, and a silent connection does not hold up the shutdown", async () => {
  const { ca, server: own, client, stranger } = await makeCerts(tempDir());
  const tls = { cert_file: own.certFile, key_file: own.keyFile, client_ca_file: ca.certFile };
  const server = await serve({ tls }, says("in"));
  const [url] = server.urls();
  const silent = connect(Number(new URL(url).port), "127.0.0.1").resume();
  await once(silent, "connect");
  expect((await get(url, { ca: ca.cert, cert: client.cert, key: client.key })).body).toBe("in");
  await expect(get(url, { ca: ca.cert, cert: stranger.cert, key: stranger.key })).rejects.toThrow();
  await expect(get(url, { ca: ca.cert })).rejects.toThrow();
  await Promise.all([server.shutdown(), once(silent, "close")]);
});

test("a failing handler or an odd target costs only its own request", async () => {
  const server = await serve({}, async (request, response) => {
    const { pathname } = requestUrl(request);
    if (pathname === "/fail") throw new Error("broke");
    response.end(pathname);
  });
  const [url] = server.urls();
  expect(await get(`${url}/fail`)).toMatchObject({ status: 500, body: "broke\n" });
  expect((await get(url, { path: "//a/b?c" })).body).toBe("//a/b");
  expect((await get(url, { path: "*" })).body).toBe("/%00");
});

test("CORS admits the listed origins only", async () => {
  const [url] = (await serve({ cors: { allowed_origins: ["https://*.example.com"], max_age: 9 } }, says(""))).urls();
  const allowed = async (origin) => (await get(url, { headers: { origin } })).headers["access-control-allow-origin"];
  expect(await allowed("https://a.example.com")).toBe("https://a.example.com");
  expect(await allowed("https://a.example.com.test")).toBeUndefined();
  const preflight = await get(url, { method: "OPTIONS", headers: { origin: "https://a.example.com" } });
  expect(preflight).toMatchObject({ status: 204, headers: { "access-control-max-age": "9" } });
});

test.each([
  [{ auth: { authenticator: "basicauth" } }, "is not supported"],
  [{ response_headers: { a: "b\r\nc: d" } }, "an HTTP header cannot have"],
])("%j is refused", (config, message) => {
  expect(() => schema.parse(config)).toThrow(message);
});
