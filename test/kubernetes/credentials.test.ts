import { copyFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test, vi } from "vitest";
import { stringify } from "yaml";
import { podOf } from "../support/kubernetes/objects.ts";
import { waitFor } from "../support/wait.ts";
import { startMock, startProcessor } from "./run.ts";

const pods = [podOf("web-1", { ip: "127.0.1.1" })];
const base64 = (text) => Buffer.from(text).toString("base64");

/** Puts a file with the context `other` in front of the mock's own kubeconfig. */
function addUser(api, user) {
  const file = join(api.directory, "more");
  const contexts = [{ name: "other", context: { cluster: "mock", user: "other" } }];
  writeFileSync(file, stringify({ contexts, users: [{ name: "other", user }] }));
  vi.stubEnv("KUBECONFIG", [file, api.env.KUBECONFIG].join(delimiter));
  return { auth_type: "kubeConfig", context: "other" };
}

test.each([
  ["its current context", () => ({ auth_type: "kubeConfig" })],
  ["a token", (api) => addUser(api, { token: api.token })],
  [
    "a client certificate",
    (api) => addUser(api, { "client-certificate": "client.crt", "client-key-data": base64(api.certs.client.key) }),
  ],
])("a kubeconfig works with %s", async (_, configure) => {
  const api = await startMock(pods);
  expect((await startProcessor(api, configure(api))).podAt("127.0.1.1")).toBe("web-1");
});

test("auth_type none sends no credentials", async () => {
  const api = await startMock(pods);
  api.allowsAnonymous = true;
  expect((await startProcessor(api, { auth_type: "none" })).podAt("127.0.1.1")).toBe("web-1");
  expect(api.calls[0].headers.authorization).toBeUndefined();
});

test("a server that the account's authority did not sign gets no request", async () => {
  const api = await startMock(pods);
  copyFileSync(api.certs.stranger.certFile, join(api.directory, "ca.crt"));
  const { problems } = await startProcessor(api, { wait_for_metadata: false });
  expect(await waitFor(() => problems.get("api_pods"))).toMatch(/certificate/);
  expect(api.calls).toEqual([]);
});

test("what cannot work fails the start, and says why without quoting secrets", async () => {
  const api = await startMock(pods);
  const failure = (config) => startProcessor(api, config).catch(({ message }) => message);
  expect(await failure(addUser(api, { exec: { command: "login" } }))).toMatch(/exec in the user "other" is not supp/);
  expect(await failure({ auth_type: "kubeConfig", context: "absent" })).toMatch(/no context named "absent"/);
  writeFileSync(api.env.KUBECONFIG, "users: [{ token: hunter2");
  expect(await failure({ auth_type: "kubeConfig" })).toBe(
    `kubeconfig: cannot read ${api.env.KUBECONFIG}: it is not YAML`,
  );
  expect(await failure({ filter: { node_from_env_var: "NO_SUCH_NODE" } })).toMatch(/NO_SUCH_NODE is not set/);
  rmSync(join(api.directory, "token"));
  expect(await failure({})).toMatch(/cannot read the token/);
  vi.stubEnv("KUBERNETES_SERVICE_HOST", "");
  expect(await failure({})).toMatch(/outside a pod, use auth_type: kubeConfig/);
  expect(api.calls).toEqual([]);
});
