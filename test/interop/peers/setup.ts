/** Runs once before the interop suite, so that no test's time limit has to cover an install or a build. */
import { ensureDebianPackages } from "./debian.ts";
import { goBinary } from "./go-build.ts";
import { COLLECTOR, GO_CLIENTS, STATSD_EXPORTER } from "./go-programs.ts";
import { ensureUnixDgram } from "./unix-dgram.ts";

export function setup() {
  ensureDebianPackages(
    "prometheus",
    "python3-statsd",
    "chromium",
    "g++",
    "make",
    "faketime",
    "gunicorn",
    "systemd",
    "uwsgi-plugin-python3",
    "victoria-metrics",
  );
  ensureUnixDgram();
  for (const program of [COLLECTOR, GO_CLIENTS, STATSD_EXPORTER]) goBinary(program);
}
