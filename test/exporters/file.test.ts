import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decompress } from "@bokuweb/zstd-wasm";
import { expect, test } from "vitest";
import { factory } from "../../exporters/file/factory.ts";
import { tempDir } from "../support/agent.ts";
import { batchOf, counter, point } from "../support/batches.ts";
import { startComponent } from "../support/context.ts";
import { flattenOtlp, readOtlpFile } from "../support/otlp.ts";
import { decodeRequest } from "../support/otlp-schema.ts";

const count = (value, resource = {}, tags = {}) => batchOf([counter("c", [point(value, tags)])], resource);
const valuesIn = (path) => readOtlpFile(path).map(({ value }) => value);

async function write(config, batches, options = {}) {
  const exporter = await startComponent(factory, config, options);
  for (const batch of batches) exporter.component.consume(batch);
  return exporter;
}

test("writes one line for each batch that has points", async () => {
  const path = join(tempDir(), "out.json");
  const exporter = await write({ path }, [count(1, {}, { note: "two\nlines" }), batchOf([]), count(2)]);
  expect(readFileSync(path, "utf8").split("\n")).toHaveLength(3);
  expect([valuesIn(path), exporter.metric("otelcol_exporter_sent_metric_points")]).toEqual([[1, 2], 2]);
});

test("a start empties the file, unless it appends or follows a reload", async () => {
  const path = join(tempDir(), "out.json");
  await (await write({ path }, [count(1)])).stop();
  await (await write({ path }, [count(2)])).stop();
  const handover = await (await write({ path, append: true }, [count(3)])).handOver();
  await write({ path }, [count(4)], { handover });
  expect(valuesIn(path)).toEqual([2, 3, 4]);
});

test.each([
  [{ format: "proto" }, decodeRequest],
  [{ format: "proto", compression: "zstd" }, (bytes) => decodeRequest(decompress(bytes))],
  [{ compression: "zstd" }, (bytes) => JSON.parse(Buffer.from(decompress(bytes)))],
])("%j puts each request behind its length", async (config, decode) => {
  const path = join(tempDir(), "out.bin");
  await write({ path, ...config }, [count(1), count(2)]);
  const values = [];
  for (let rest = readFileSync(path); rest.length > 0; rest = rest.subarray(4 + rest.readUInt32BE())) {
    values.push(flattenOtlp(decode(rest.subarray(4, 4 + rest.readUInt32BE())))[0].value);
  }
  expect(values).toEqual([1, 2]);
});

test("rotation keeps files within their size, and the newest backups", async () => {
  const dir = tempDir();
  const batches = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((value) => count(value, {}, { pad: "x".repeat(400_000) }));
  await write({ path: join(dir, "data.json"), rotation: { max_megabytes: 1, max_backups: 2 } }, batches);
  const files = readdirSync(dir).sort();
  expect(files.map((file) => valuesIn(join(dir, file)))).toEqual([[5, 6], [7, 8], [9]]);
  expect(files[0]).toMatch(/^data-\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d\.\d{3}-size\.json$/);
});

test("rotation removes backups past max_days, and no other file", async () => {
  const dir = tempDir();
  const [old, other] = ["data-2001-01-31T05-02-14.173.json", "data-notes.json"].map((name) => join(dir, name));
  const path = join(dir, "data.json");
  for (const file of [old, other, path]) writeFileSync(file, "\n".repeat(1024 * 1024));
  await write({ path, rotation: { max_megabytes: 1, max_days: 7, localtime: true } }, [count(1)]);
  expect([existsSync(old), existsSync(other), readdirSync(dir).length, valuesIn(path)]).toEqual([false, true, 3, [1]]);
});

test("group_by loses nothing when a file is closed and opened again, and stays inside its directory", async () => {
  const dir = tempDir();
  const group_by = { enabled: true, resource_attribute: "team", max_open_files: 1 };
  const teams = ["a", "b/c", "a", "../outside", 5];
  const batches = [...teams.map((team, i) => count(i, { team })), count(9)];
  const exporter = await write({ path: join(dir, "teams", "*.json"), group_by }, batches);
  expect([valuesIn(join(dir, "teams/a.json")), valuesIn(join(dir, "teams/b/c.json"))]).toEqual([[0, 2], [1]]);
  expect([readdirSync(dir), exporter.dropped("no_group")]).toEqual([["teams"], 3]);
});

test("a missing directory is an error, unless it may be created", async () => {
  const dir = join(tempDir(), "new");
  const path = join(dir, "out.json");
  await expect(write({ path }, [])).rejects.toThrow(/create_directory: true/);
  await write({ path, create_directory: true, directory_permissions: "0700" }, []);
  expect(statSync(dir).mode & 0o777).toBe(0o700);
});

test("a failed write is counted and reported, until one succeeds", async () => {
  const dir = tempDir();
  writeFileSync(join(dir, "blocked"), "");
  const config = { path: join(dir, "*", "out.json"), group_by: { enabled: true, resource_attribute: "team" } };
  const { component, dropped, metric, problems } = await write(config, [count(1, { team: "blocked" })]);
  expect([dropped("write_failed"), metric("otelcol_exporter_send_failed_metric_points")]).toEqual([1, 1]);
  expect(problems.get("export")).toContain("cannot write");
  component.consume(count(2, { team: "free" }));
  expect([problems.size, valuesIn(join(dir, "free/out.json"))]).toEqual([0, [2]]);
});

test.each([
  [{ path: "out.json", group_by: { enabled: true } }, /exactly one \*/],
  [{ path: "out.json", encoding: "text_encoding" }, /not supported/],
])("%j is refused", (config, message) => {
  expect(() => factory.schema.parse(config)).toThrow(message);
});
