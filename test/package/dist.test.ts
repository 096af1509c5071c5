/** Builds the archives and Debian packages, and uses them outside the checkout with no Node on the PATH. */
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ensureDebianPackages } from "../interop/peers/debian.ts";
import { tempDir } from "../support/agent.ts";
import { CHECKOUT, expectComponentsToLoad, expectLinksToResolve, expectMainJob, MANIFEST, run } from "./support.ts";

const out = mkdtempSync(join(tmpdir(), "otel-statsd-packages-"));
const OTHER = process.arch === "x64" ? "arm64" : "x64";
const folderOf = (arch) => `otel-statsd-${MANIFEST.version}-linux-${arch}`;
const debOf = (arch) => `otel-statsd_${MANIFEST.version}_${arch === "x64" ? "amd64" : arch}.deb`;
const read = (...path) => readFileSync(join(...path), "utf8");
const withoutNode = () => ({ env: { PATH: tempDir(), NODE_PATH: "" } });

beforeAll(() => run(CHECKOUT, "npm", "run", "dist", "--", "--out", out));
afterAll(() => rmSync(out, { recursive: true, force: true }));

async function unpack(arch) {
  const parent = join(tempDir(), "a folder");
  mkdirSync(parent);
  await run(parent, "tar", "-xzf", join(out, `${folderOf(arch)}.tar.gz`));
  return join(parent, folderOf(arch));
}

test("the checksums cover all four packages", async () => {
  const names = ["x64", "arm64"].flatMap((arch) => [`${folderOf(arch)}.tar.gz`, debOf(arch)]);
  expect(await run(out, "sha256sum", "--check", "SHA256SUMS")).toBe(names.map((name) => `${name}: OK\n`).join(""));
});

test("the archive runs through a link, and holds the manual and the notices", async () => {
  const root = await unpack(process.arch);
  const link = join(tempDir(), "otel-statsd");
  symlinkSync(join(root, "bin/otel-statsd"), link);
  await expectMainJob([link], withoutNode());
  await expectComponentsToLoad(join(root, "libexec/node"), root);
  expect(await run(root, "libexec/node", "-p", "typeof process.release.lts")).toBe("string\n");
  expectLinksToResolve(root);
  const titles = read(root, "THIRD-PARTY-NOTICES.txt").match(/^\S+/gm);
  const shipped = ["Node.js", "koffi", "commander", "pino", "yaml", "uPlot,", ...Object.keys(MANIFEST.dependencies)];
  expect(shipped.filter((name) => !titles.includes(name))).toEqual([]);
});

test.runIf(process.arch === "x64")("the arm64 archive runs on the native reader under emulation", async () => {
  ensureDebianPackages("qemu-user-static", "libstdc++6-arm64-cross");
  const root = await unpack("arm64");
  // The launcher would need the kernel to know the emulator, so this is the command line that it runs.
  const emulator = ["/usr/bin/qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu"];
  await expectMainJob([...emulator, join(root, "libexec/node"), join(root, "dist/cli/main.js")], withoutNode());
});

test("the other architecture's .deb holds the files of its archive", async () => {
  const deb = join(out, debOf(OTHER));
  expect(await run(out, "dpkg-deb", "--field", deb, "Architecture")).toBe(OTHER === "x64" ? "amd64\n" : "arm64\n");
  const sums = join(tempDir(), "md5sums");
  const lines = (await run(out, "dpkg-deb", "--info", deb, "md5sums")).match(/^.* {2}usr\/lib\/otel-statsd\/.*\n/gm);
  writeFileSync(sums, lines.join("").replaceAll("usr/lib/otel-statsd/", ""));
  expect(await run(await unpack(OTHER), "md5sum", "--check", sums)).toContain("libexec/node: OK");
});

/** The same package as a later version, whose own config has changed too. */
async function laterVersionOf(deb) {
  const folder = tempDir();
  await run(folder, "dpkg-deb", "--raw-extract", deb, "later");
  const control = join(folder, "later/DEBIAN/control");
  writeFileSync(control, read(control).replace(/^Version: .*/m, "$&+1"));
  appendFileSync(join(folder, "later/etc/otel-statsd/config.yaml"), "# New in this version.\n");
  await run(folder, "dpkg-deb", "-Znone", "--root-owner-group", "--build", "later", "later.deb");
  return join(folder, "later.deb");
}

test("the .deb installs and runs, keeps an edited config on upgrade and removal, and purges clean", async () => {
  const root = tempDir();
  for (const folder of ["updates", "info"]) mkdirSync(join(root, "var/lib/dpkg", folder), { recursive: true });
  writeFileSync(join(root, "var/lib/dpkg/status"), "");
  // That root has no libc package, and no shell in which to run the package's scripts.
  const flags = [`--root=${root}`, "--log=/dev/null", "--force-depends,not-root,script-chrootless,unsafe-io,bad-path"];
  const dpkg = (...args) => run(root, "dpkg", ...flags, ...args);
  const deb = join(out, debOf(process.arch));
  const [command, config, environment] = [
    "usr/bin/otel-statsd",
    "etc/otel-statsd/config.yaml",
    "etc/otel-statsd/environment",
  ].map((path) => join(root, path));

  expect(await dpkg("--install", deb)).toContain("systemctl enable --now otel-statsd");
  expect(await dpkg("--verify", "otel-statsd")).toBe("");
  for (const unit of ["otel-statsd.service", "otel-statsd.socket"]) {
    expect(read(root, "usr/lib/systemd/system", unit)).toBe(read(CHECKOUT, "deploy/systemd", unit));
  }
  expect(statSync(environment).mode & 0o777).toBe(0o600);
  expect(read(root, "usr/share/doc/otel-statsd/THIRD-PARTY-NOTICES.txt")).toContain("Node.js");
  const state = join(root, "var/lib/private/otel-statsd");
  mkdirSync(state, { recursive: true });
  await run(root, "env", `STATE_DIRECTORY=${state}`, command, "validate", "--config", config);

  const edited = read(config).replace("aggregation_interval: 10s", "aggregation_interval: 1m");
  expect(edited).not.toBe(read(config));
  writeFileSync(config, edited);
  writeFileSync(environment, "OTLP_ENDPOINT=http://127.0.0.1:1\n");
  await dpkg("--force-confdef", "--install", await laterVersionOf(deb));
  expect(await dpkg("--status", "otel-statsd")).toContain(`Version: ${MANIFEST.version}+1`);
  expect([read(config), read(environment)]).toEqual([edited, "OTLP_ENDPOINT=http://127.0.0.1:1\n"]);
  expect(read(`${config}.dpkg-dist`)).toContain("New in this version");
  await expectMainJob([command], withoutNode());

  await dpkg("--remove", "otel-statsd");
  expect([command, config, state].map(existsSync)).toEqual([false, true, true]);
  await dpkg("--purge", "otel-statsd");
  expect([config, state, join(root, "usr/lib/otel-statsd")].filter(existsSync)).toEqual([]);
});

test.each([
  ["postinst", ["configure", ""], ["daemon-reload"]],
  ["postinst", ["configure", "0.0.1"], ["daemon-reload", "try-restart otel-statsd.service"]],
  ["prerm", ["upgrade", "9.0.0"], []],
  ["prerm", ["remove"], ["disable --now otel-statsd.socket otel-statsd.service"]],
  ["postrm", ["remove"], ["daemon-reload"]],
])("where systemd runs, %s %j asks it for %j", async (name, args, expected) => {
  const script = read(CHECKOUT, "packaging/debian", name).replaceAll("/run/systemd/system", ".");
  const output = await run(tempDir(), "sh", "-c", `systemctl() { echo "systemctl: $*"; }\n${script}`, name, ...args);
  expect(output.match(/(?<=^systemctl: ).*/gm) ?? []).toEqual(expected);
});
