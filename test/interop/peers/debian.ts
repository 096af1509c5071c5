/** Installs the Debian packages that are missing, without starting their services. */
import { execFileSync } from "node:child_process";
import { existsSync, rmSync, writeFileSync } from "node:fs";

/** Each package with a file that shows it is installed. */
const PACKAGES = {
  chromium: "/usr/bin/chromium",
  "g++": "/usr/bin/g++",
  gunicorn: "/usr/bin/gunicorn",
  faketime: "/usr/bin/faketime",
  "qemu-user-static": "/usr/bin/qemu-aarch64-static",
  systemd: "/usr/bin/systemd-socket-activate",
  "uwsgi-plugin-python3": "/usr/lib/uwsgi/plugins/python3_plugin.so",
  "victoria-metrics": "/usr/bin/victoria-metrics",
  "libstdc++6-arm64-cross": "/usr/aarch64-linux-gnu/lib/libstdc++.so.6",
  make: "/usr/bin/make",
  "netdata-core": "/usr/sbin/netdata",
  prometheus: "/usr/bin/prometheus",
  "python3-statsd": "/usr/lib/python3/dist-packages/statsd",
};

/** Debian asks this script before it starts a service, and exit code 101 means no. */
const SERVICE_POLICY = "/usr/sbin/policy-rc.d";

function aptGet(...args: string[]): void {
  execFileSync("apt-get", ["-q", "-o", "DPkg::Lock::Timeout=600", ...args], {
    env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" },
    stdio: ["ignore", process.stderr, process.stderr],
  });
}

export function ensureDebianPackages(...names: (keyof typeof PACKAGES)[]): void {
  const missing = names.filter((name) => !existsSync(PACKAGES[name]));
  if (missing.length === 0) return;
  const install = ["install", "-y", "--no-install-recommends", ...missing];
  if (process.getuid?.() !== 0 || !existsSync("/usr/bin/apt-get")) {
    throw new Error(`Debian packages are missing. Install them with: sudo apt-get ${install.join(" ")}`);
  }

  const ownPolicy = !existsSync(SERVICE_POLICY);
  if (ownPolicy) writeFileSync(SERVICE_POLICY, "#!/bin/sh\nexit 101\n", { mode: 0o755 });
  try {
    aptGet("update");
    aptGet(...install);
  } finally {
    if (ownPolicy) rmSync(SERVICE_POLICY);
  }
}
