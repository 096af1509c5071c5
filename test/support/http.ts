/** A recording HTTP server and a forward proxy, both on loopback. */
import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

async function listen(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { port: server.address().port, sockets };
}

/** `respond(response, seen)` answers each request once its body has arrived. `tls` is Node's server options. */
export async function startHttpServer(respond = (response) => response.end(), tls = undefined) {
  const requests = [];
  const server = (tls ? createTlsServer(tls) : createServer()).on("request", async (request, response) => {
    const { method, url, headers, socket } = request;
    const seen = { method, url, headers, socket, body: await buffer(request) };
    requests.push(seen);
    respond(response, seen);
  });
  const { port, sockets } = await listen(server);
  return { server, port, sockets, requests, url: `${tls ? "https" : "http"}://127.0.0.1:${port}` };
}

/**
 * Takes every host name for loopback and keeps the port, so that tests can use a name such as `backend.test`, which
 * only works through the proxy. `onConnect` may be set to "hang" or to a status to refuse with.
 */
export async function startProxy() {
  const proxy = { requests: [], onConnect: undefined };
  const record = ({ method, url, headers }) =>
    proxy.requests.push({ method, url, authorization: headers["proxy-authorization"] });
  const server = createServer((request, response) => {
    record(request);
    const { port, pathname, search } = new URL(request.url);
    const { method, headers } = request;
    const onward = httpRequest({ host: "127.0.0.1", port, path: pathname + search, method, headers, agent: false });
    onward.on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
    request.pipe(onward.on("error", () => response.writeHead(502).end()));
  });
  server.on("connect", (request, socket) => {
    record(request);
    if (proxy.onConnect === "hang") return socket.resume().on("end", () => socket.destroy());
    if (proxy.onConnect) return socket.end(`HTTP/1.1 ${proxy.onConnect} Refused\r\n\r\n`);
    const onward = connect(Number(request.url.split(":").at(-1)), "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(onward).pipe(socket);
    });
    socket.on("close", () => onward.destroy());
    return onward.on("error", () => socket.destroy());
  });
  const { port, sockets } = await listen(server);
  return Object.assign(proxy, { port, sockets, url: `http://127.0.0.1:${port}` });
}
