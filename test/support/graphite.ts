/** Carbon's plaintext port on loopback. */
import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";

/** A path with its tags sorted, which is how Graphite names a series. */
function seriesOf(path) {
  const [name, ...tags] = path.split(";");
  return [name, ...tags.sort()].join(";");
}

/** `fault()` may return "hang" or "reset" for a new connection. Malformed lines go to `invalid`. */
export async function startGraphite({ port = 0, fault = () => undefined } = {}) {
  const graphite = { endpoint: "", port, fault, lines: [], invalid: [] };
  const read = (line) => {
    const match = /^([^\s;]+(?:;[^\s;!^=]+=[^\s;~][^\s;]*)*) (\S+) (\d+)$/.exec(line);
    if (match === null || !Number.isFinite(Number(match[2])) || Buffer.byteLength(line) > 16_384)
      graphite.invalid.push(line);
    else graphite.lines.push({ path: seriesOf(match[1]), value: Number(match[2]), seconds: Number(match[3]) });
  };
  const sockets = [];
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.push(socket.on("error", () => {}));
    const failure = graphite.fault();
    if (failure === "reset") socket.resetAndDestroy();
    if (failure) return;
    const chunks = [];
    socket.on("data", (chunk) => chunks.push(chunk));
    socket.on("end", () => {
      String(Buffer.concat(chunks)).split("\n").slice(0, -1).forEach(read);
      socket.end();
    });
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return Object.assign(graphite, {
    port: server.address().port,
    endpoint: `127.0.0.1:${server.address().port}`,
    /** The last value of each series, as Graphite would keep it. */
    values: () => Object.fromEntries(graphite.lines.map(({ path, value }) => [path, value])),
  });
}
