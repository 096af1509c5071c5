/** Kubernetes' own Go libraries read the manifests, and hold the mock API server to what a real client expects. */
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { startMock } from "../kubernetes/run.ts";
import { podOf } from "../support/kubernetes/objects.ts";
import { readManifest } from "../support/kubernetes/rules.ts";
import { goBinary } from "./peers/go-build.ts";
import { KUBERNETES } from "./peers/go-programs.ts";
import { runPeer, spawnPeer } from "./peers/process.ts";

const folder = new URL("../../deploy/kubernetes/", import.meta.url);
const decode = (input) => runPeer(goBinary(KUBERNETES), ["decode"], { input });

test.each(readdirSync(folder))("%s decodes strictly with the types of k8s.io/api", async (name) => {
  const text = readFileSync(new URL(name, folder), "utf8");
  const kinds = readManifest(name).map(({ kind }) => `${kind}\n`);
  expect(await decode(text)).toEqual({ code: 0, stdout: kinds.join(""), stderr: "" });
  expect((await decode(text.replace("mountPath", "mountpath"))).stderr).toMatch(/unknown field .*mountpath/);
});

test("client-go's informer follows the mock through pages, a bookmark and 410 Gone, with the manifest's role", async () => {
  const api = await startMock([podOf("a"), podOf("b"), podOf("c"), podOf("far", { node: "node-2" })], { pageSize: 2 });
  const informer = spawnPeer(goBinary(KUBERNETES), ["watch", api.env.KUBECONFIG, "node-1"]);
  const sees = (line) => informer.until(() => informer.stdout.includes(`${line}\n`));
  const lists = () => api.calls.filter(({ verb }) => verb === "list").length;
  await sees("add shop/c");
  await informer.until(() => api.openWatches() === 1);
  api.apply(podOf("a", { ip: "127.0.1.1" }));
  await sees("update shop/a");

  api.apply(podOf("farther", { node: "node-2" }));
  api.bookmark();
  api.compact();
  api.endWatches();
  api.apply(podOf("d"));
  await sees("add shop/d");
  expect(lists()).toBe(2);

  api.endWatches();
  api.delete(podOf("b"));
  api.compact();
  await sees("delete shop/b");
  expect(lists()).toBeGreaterThan(2);
  expect(informer.stdout).not.toContain("far");
  // The informer first asks for a streamed list, which the mock refuses as a server without that feature does.
  const refused = api.calls.filter(({ code, query }) => code !== 200 && !query.sendInitialEvents);
  // Its next list has a version and a limit, which asks for that exact state, so it expires too.
  expect(refused.map(({ verb, code }) => `${verb} ${code}`)).toEqual(["watch 410", "list 410"]);
});
