/** Runs the processor in this process, against a mock API server that every `auth_type` is pointed at. */
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { onTestFinished, vi } from "vitest";
import { factory } from "../../processors/k8s-attributes/factory.ts";
import { batchOf, counter, point, pointsOf } from "../support/batches.ts";
import { startComponent } from "../support/context.ts";
import { startApiServer } from "../support/kubernetes/api-server.ts";
import { waitFor } from "../support/wait.ts";

export const ALL_RULES = [{ apiGroups: ["*"], resources: ["*"], verbs: ["list", "watch"] }];

export const from = (address) => ({ "client.address": address });

export async function startMock(objects = [], options = {}) {
  const api = await startApiServer({ objects, ...options });
  for (const [name, value] of Object.entries(api.env)) vi.stubEnv(name, value);
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await api.close();
  });
  return api;
}

export async function startProcessor(api, config = {}, handover = undefined) {
  const defaults = {
    service_account_directory: api.directory,
    wait_for_metadata: true,
    wait_for_metadata_timeout: "30s",
  };
  const started = await startComponent(factory, { ...defaults, ...config }, { handover });
  /** Passes on one flush with a point of this origin, and gives the attributes of the resource that comes out. */
  const resourceOf = (origin) => {
    started.component.consume(batchOf([counter("hits", [point(1)])], origin));
    return pointsOf(started.batches.splice(0))[0].resource;
  };
  const podAt = (address) => resourceOf(from(address))["k8s.pod.name"];
  const untilPodAt = (address, name) => waitFor(() => podAt(address) === name, `${name} at ${address}`);
  return { ...started, resourceOf, podAt, untilPodAt };
}

export async function startWith(objects, config = {}, options = {}) {
  const api = await startMock(objects, options);
  return { api, ...(await startProcessor(api, config)) };
}

/** Sends one datagram from a pod's address. Linux has all of 127.0.0.0/8 on loopback. */
export async function sendFrom(address, port, payload) {
  const socket = createSocket("udp4");
  await once(socket.bind(0, address), "listening");
  await new Promise((resolve) => socket.send(payload, port, "127.0.0.1", resolve));
  socket.close();
}
