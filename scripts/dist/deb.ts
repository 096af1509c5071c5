/** Builds the Debian package around the archive's folder. */
import { createHash } from "node:crypto";
import {
  chmodSync,
  cpSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { NOTICES } from "./notices.ts";
import { ARCHITECTURES, type Architecture, GZIP_LEVEL, inCheckout, manifest, run } from "./project.ts";

const HOME = "usr/lib/otel-statsd";

const FILES: readonly (readonly [path: string, source: string, mode: number])[] = [
  ["etc/otel-statsd/config.yaml", "deploy/systemd/config.yaml", 0o644],
  ["etc/otel-statsd/environment", "packaging/debian/environment", 0o600],
  ["usr/lib/systemd/system/otel-statsd.service", "deploy/systemd/otel-statsd.service", 0o644],
  ["usr/lib/systemd/system/otel-statsd.socket", "deploy/systemd/otel-statsd.socket", 0o644],
  ["DEBIAN/postinst", "packaging/debian/postinst", 0o755],
  ["DEBIAN/prerm", "packaging/debian/prerm", 0o755],
  ["DEBIAN/postrm", "packaging/debian/postrm", 0o755],
];

const LINKS: readonly (readonly [path: string, target: string])[] = [
  ["usr/bin/otel-statsd", "../lib/otel-statsd/bin/otel-statsd"],
  ["usr/share/doc/otel-statsd/docs", "../../../lib/otel-statsd/docs"],
  [`usr/share/doc/otel-statsd/${NOTICES}`, `../../../lib/otel-statsd/${NOTICES}`],
];

/** Debian sorts a pre-release before its release only if a tilde introduces it. */
const version = manifest.version.replaceAll("-", "~");

function control(architecture: Architecture, installedKib: number): string {
  // Node's binaries for Linux are built against glibc 2.28 and the libstdc++ of GCC 8.
  return `Package: ${manifest.name}
Version: ${version}
Architecture: ${ARCHITECTURES[architecture]}
Maintainer: The ${manifest.name} project
Installed-Size: ${installedKib}
Depends: libc6 (>= 2.28), libstdc++6 (>= 8)
Section: net
Priority: optional
Description: ${manifest.description}
 It aggregates StatsD lines and sends the metrics to OTLP, CloudWatch,
 Prometheus or Graphite. The package brings its own Node.js.
`;
}

/** What `dpkg --verify` compares the installed files with. */
function md5sums(root: string): string {
  const paths = readdirSync(join(root, "usr"), { recursive: true, encoding: "utf8" }).map((path) => `usr/${path}`);
  return paths
    .filter((path) => lstatSync(join(root, path)).isFile())
    .sort()
    .map(
      (path) =>
        `${createHash("md5")
          .update(readFileSync(join(root, path)))
          .digest("hex")}  ${path}\n`,
    )
    .join("");
}

/** Moves `tree` into the package. Returns the name of the file that it writes in `out`. */
export function buildDeb(architecture: Architecture, tree: string, scratch: string, out: string): string {
  const root = join(scratch, "deb");
  const place = (path: string): string => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  renameSync(tree, place(HOME));
  for (const [path, source, mode] of FILES) {
    cpSync(inCheckout(source), place(path));
    chmodSync(place(path), mode);
  }
  // Before the links exist, because listing a folder follows them.
  writeFileSync(place("DEBIAN/md5sums"), md5sums(root));
  for (const [path, target] of LINKS) symlinkSync(target, place(path));

  // dpkg keeps the operator's edits of these files.
  const conffiles = FILES.filter(([path]) => path.startsWith("etc/")).map(([path]) => `/${path}\n`);
  writeFileSync(place("DEBIAN/conffiles"), conffiles.join(""));
  writeFileSync(place("DEBIAN/control"), control(architecture, Number.parseInt(run(root, "du", "-sk", "usr"), 10)));

  const name = `${manifest.name}_${version}_${ARCHITECTURES[architecture]}.deb`;
  run(out, "dpkg-deb", "--root-owner-group", "-Zgzip", `-z${GZIP_LEVEL}`, "--build", root, name);
  return name;
}
