import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { get } from "node:https";
import { createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import * as z from "zod";
import { httpError, parseRetryAfter } from "../../exporters/delivery/http-client.ts";
import { httpClientKeys } from "../../exporters/delivery/http-config.ts";
import { createAgent } from "../../net/connection-pool.ts";
import { proxyFor } from "../../net/proxy.ts";
import { clientTls, loadClientTls, loadServerTls, serverTls } from "../../net/tls.ts";
import { tempDir } from "../support/agent.ts";
import { makeCerts } from "../support/certs.ts";
import { startHttpServer, startProxy } from "../support/http.ts";
import { freePort } from "../support/net.ts";
import { waitFor } from "../support/wait.ts";
import { openClient } from "./harness.ts";

describe("requests", () => {
  test("carry the configured headers and the URL's credentials, over one connection", async () => {
    const server = await startHttpServer();
    const headers = [
      { name: "Host", value: "tenant.test" },
      { name: "X-Key", value: "clé\n" },
    ];
    const client = openClient({ headers }, `http://me:p%40ss@127.0.0.1:${server.port}/in?a=1`);
    await client.post();
    await client.post();
    expect(server.requests[1]).toMatchObject({ url: "/in?a=1", body: Buffer.from("body") });
    expect(server.requests[1].headers).toMatchObject({
      host: "tenant.test",
      "x-key": Buffer.from("clé").toString("latin1"),
      authorization: `Basic ${btoa("me:p@ss")}`,
    });
    expect(server.sockets.length).toBe(1);
  });

  test.each([[{ "bad name": "x" }], [{ a: "x\r\ninjected: y" }], [{ a: "x", A: "y" }]])(
    "the headers %j are refused",
    (headers) => {
      expect(z.strictObject(httpClientKeys).safeParse({ headers }).success).toBe(false);
    },
  );

  test("wait for one of max_conns_per_host connections, and one that gives up waiting holds up no other", async () => {
    const held = [];
    const server = await startHttpServer((response) => (held.push(response) > 2 ? response.end() : undefined));
    const client = openClient({ max_conns_per_host: 2 }, server.url);
    const impatient = new AbortController();
    const posts = [client.post(), client.post(), client.post(impatient.signal), client.post(), client.post()];
    await waitFor(() => held.length === 2);
    impatient.abort(new Error("too late"));
    await expect(posts[2]).rejects.toThrow("too late");
    for (const response of held) response.end();
    await Promise.all(posts.toSpliced(2, 1));
    expect([server.requests.length, server.sockets.length]).toEqual([4, 2]);
  });

  test("an endless reply is cut at 64 KiB", async () => {
    const server = await startHttpServer((response) => response.writeHead(500).write(Buffer.alloc(1 << 20)));
    const { status, body } = await openClient({}, server.url).post();
    expect([status, body.length]).toEqual([500, 65_536]);
  });

  test("a success whose reply is cut short is still a success", async () => {
    const server = await startHttpServer((response) =>
      response.writeHead(200, { "content-length": 100 }).write("x", () => response.socket.destroy()),
    );
    expect((await openClient({}, server.url).post()).status).toBe(200);
  });

  test("an error names the status and the explanation, and takes the hint", async () => {
    const server = await startHttpServer((response) =>
      response.writeHead(429, { "retry-after": "7" }).end("slow down\n"),
    );
    const error = httpError(await openClient({}, server.url).post(), true);
    expect(error).toMatchObject({ message: "HTTP 429 Too Many Requests: slow down", retryAfterMs: 7000 });
  });

  test("a redirect is not followed, and says where it points", async () => {
    const server = await startHttpServer((response) => response.writeHead(308, { location: "/new" }).end());
    expect(httpError(await openClient({}, server.url).post(), false).message).toContain("set the endpoint to /new");
  });

  test.each([
    ["120", 120_000],
    ["Wed, 21 Oct 2015 07:28:30 GMT", 30_000],
    ["Wed, 21 Oct 2015 07:00:00 GMT", 0],
    ["-5", undefined],
    ["soon", undefined],
  ])("Retry-After: %s", (value, ms) => {
    expect(parseRetryAfter(value, Date.UTC(2015, 9, 21, 7, 28))).toBe(ms);
  });
});

describe("TLS", () => {
  test("the server is verified, and may ask for the client's certificate", async () => {
    const { ca, server: own, client, stranger } = await makeCerts(tempDir());
    const config = { cert_file: own.certFile, key_file: own.keyFile, client_ca_file: ca.certFile, min_version: 1.3 };
    const server = await startHttpServer(undefined, structuredClone(loadServerTls(serverTls.parse(config))));
    const mutual = { ca_file: ca.certFile, cert_pem: client.cert, key_pem: client.key };
    const post = (tls, rest = {}) => openClient({ tls, ...rest }, server.url).post();

    await post(mutual, { headers: { Host: "elsewhere.test" } });
    await post({ ...mutual, server_name_override: "backend.test" });
    await post({ ...mutual, ca_file: stranger.certFile, insecure_skip_verify: true });
    await expect(post({ ...mutual, ca_file: stranger.certFile })).rejects.toThrow(/certificate/);
    await expect(post({ ...mutual, server_name_override: "other.test" })).rejects.toThrow(/altnames/);
    await expect(post({ ...mutual, max_version: "1.2" })).rejects.toThrow(/version/);
    await expect(post({ ca_file: ca.certFile })).rejects.toThrow();
    expect(server.requests.length).toBe(3);
  });

  test("cipher_suites and curve_preferences take Go's names", async () => {
    const { ca, server: own } = await makeCerts(tempDir());
    const server = await startHttpServer(undefined, { cert: own.cert, key: own.key });
    const cipher_suites = ["TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256"];
    await openClient(
      { tls: { ca_pem: ca.cert, max_version: 1.2, cipher_suites, curve_preferences: ["P384"] } },
      server.url,
    ).post();
    expect(server.requests[0].socket.getCipher().standardName).toBe(cipher_suites[0]);
  });

  test("mistakes are found at load", async () => {
    const { ca, server, client } = await makeCerts(tempDir());
    const load = (config) => () => loadClientTls(clientTls.parse(config));
    expect(load({ ca_file: `${ca.certFile}.missing` })).toThrow(/^tls.ca_file: cannot read/);
    execFileSync("mkfifo", [`${ca.certFile}.fifo`]);
    expect(load({ ca_file: `${ca.certFile}.fifo` })).toThrow(/^tls.ca_file: cannot read/);
    expect(load({ ca_file: ca.keyFile })).toThrow("tls.ca_file: holds no PEM certificate");
    expect(load({ ca_file: ca.certFile, ca_pem: ca.cert })).toThrow("not both");
    expect(load({ cert_file: client.certFile })).toThrow("both a certificate and its key");
    expect(load({ cert_file: client.certFile, key_file: server.keyFile })).toThrow("does not belong");
    expect(load({ min_version: "1.3", max_version: "1.2" })).toThrow("below min_version");
    expect(() => loadServerTls(serverTls.parse({}))).toThrow("needs cert_file and key_file");
  });
});

describe("proxies", () => {
  // The rules are those documented for golang.org/x/net/http/httpproxy.
  test.each([
    ["http://a.test", { HTTP_PROXY: "p:1", http_proxy: "q:1" }, "http://p:1/"],
    ["https://a.test", { https_proxy: "https://q:1" }, "https://q:1/"],
    ["https://a.test", { HTTP_PROXY: "p:1" }, undefined],
    ["http://a.test", { HTTPS_PROXY: "p:1" }, undefined],
  ])("%s with %j", (url, env, proxy) => {
    expect(proxyFor(new URL(url), env)?.href).toBe(proxy);
  });

  test.each([
    ["localhost", "", true],
    ["127.0.0.2", "", true],
    ["[::1]", "", true],
    ["a.test", "*", true],
    ["a.test", "b.test, A.test", true],
    ["x.a.test", "a.test", true],
    ["xa.test", "a.test", false],
    ["a.test", ".a.test", false],
    ["x.a.test", "*.a.test", true],
    ["a.test", "a.test:80", true],
    ["a.test:81", "a.test:80", false],
    ["192.0.2.7", "192.0.2.0/24", true],
    ["192.0.2.7", "192.0.2.0/30,2.7,192.0.2.0/99", false],
    ["[2001:db8::1]", "2001:db8::/32", true],
    ["[2001:db8::1]:81", "[2001:db8::1]:81", true],
  ])("%s with no_proxy=%s is direct: %s", (host, no_proxy, direct) => {
    expect(proxyFor(new URL(`http://${host}`), { HTTP_PROXY: "p:1", no_proxy }) === undefined).toBe(direct);
  });

  test("an unusable variable is named, and its value is not", () => {
    const lookUp = () => proxyFor(new URL("http://a.test"), { HTTP_PROXY: "socks5://me:pass@p:1" });
    expect(lookUp).toThrow(/^HTTP_PROXY is not the URL of an http:\/\/ or https:\/\/ proxy$/);
  });

  test("proxy_url tunnels TLS and forwards plain requests, with its credentials", async () => {
    const { ca, server: own } = await makeCerts(tempDir());
    const [proxy, plain, secure] = [await startProxy(), await startHttpServer(), await startHttpServer(undefined, own)];
    const config = { proxy_url: `http://me:pass@127.0.0.1:${proxy.port}`, tls: { ca_pem: ca.cert } };
    await openClient({ ...config, headers: { Host: "tenant.test" } }, `http://localhost:${plain.port}/in`).post();
    await openClient(config, `https://localhost:${secure.port}/in`).post();
    await openClient(config, secure.url).post();
    const authorization = `Basic ${btoa("me:pass")}`;
    expect(proxy.requests).toEqual([
      { method: "POST", url: expect.stringMatching(`:${plain.port}/in$`), authorization },
      { method: "CONNECT", url: `localhost:${secure.port}`, authorization },
      { method: "CONNECT", url: `127.0.0.1:${secure.port}`, authorization },
    ]);
    expect(secure.requests[0].headers["proxy-authorization"]).toBeUndefined();
  });

  test("a request is given its tunnel after the TLS handshake, when no byte of it is left unread", async () => {
    const { ca, server: own } = await makeCerts(tempDir());
    const [proxy, secure] = [await startProxy(), await startHttpServer(undefined, own)];
    const agent = await createAgent(new URL(secure.url), {}, new URL(proxy.url));
    onTestFinished(() => agent.destroy());
    const request = get(secure.url, { agent, ca: ca.cert });
    const [socket] = await once(request, "socket");
    expect(socket.authorized).toBe(true);
    expect((await once(request, "response"))[0].resume().statusCode).toBe(200);
  });

  test("in a tunnel to an address, the certificate must bear that address", async () => {
    const { ca, server: own } = await makeCerts(tempDir());
    const [proxy, secure] = [await startProxy(), await startHttpServer(undefined, own)];
    const client = openClient({ proxy_url: proxy.url, tls: { ca_pem: ca.cert } }, `https://127.0.0.2:${secure.port}`);
    await expect(client.post()).rejects.toThrow("IP: 127.0.0.2 is not in the cert's list");
  });

  test.each([
    ["the handshake", "disconnected before secure TLS connection|ECONNRESET"],
    ["the proxy", "ECONNREFUSED"],
  ])("when %s fails, so does each request that waits for the one connection", async (what, reason) => {
    const rude = createServer((socket) => socket.on("error", () => {}).once("data", () => socket.end()));
    await once(rude.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void rude.close());
    const proxy_url = what === "the proxy" ? `http://127.0.0.1:${await freePort()}` : (await startProxy()).url;
    const client = openClient({ proxy_url, max_conns_per_host: 1 }, `https://localhost:${rude.address().port}`);
    await Promise.all([1, 2, 3, 4].map(() => expect(client.post()).rejects.toThrow(new RegExp(reason))));
  });

  test("closing ends a handshake that the backend does not answer", async () => {
    const sockets = [];
    const silent = createServer((socket) => sockets.push(socket.resume().on("error", () => {})));
    await once(silent.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void silent.close());
    const client = openClient({ proxy_url: (await startProxy()).url }, `https://localhost:${silent.address().port}`);
    const failed = expect(client.post()).rejects.toThrow();
    await waitFor(() => sockets[0]?.bytesRead > 0);
    await client.close();
    await failed;
    await waitFor(() => sockets[0].destroyed);
  });

  test("a proxy's refusal is a fault of the network, not the backend's verdict", async () => {
    const proxy = Object.assign(await startProxy(), { onConnect: 407 });
    const post = openClient({ proxy_url: proxy.url }, "https://localhost:1").post();
    await expect(post).rejects.toThrow("the proxy refused the connection with HTTP 407");
  });

  test("closing leaves no connection to a silent proxy", async () => {
    const proxy = Object.assign(await startProxy(), { onConnect: "hang" });
    const client = openClient({ proxy_url: proxy.url }, "https://localhost:1");
    const failed = expect(client.post()).rejects.toThrow();
    await waitFor(() => proxy.requests.length === 1);
    await client.close();
    await failed;
    await waitFor(() => proxy.sockets[0].destroyed);
  });
});
