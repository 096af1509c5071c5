import type { ExtensionFactory } from "../../pipeline/component.ts";
import { httpServerFiles } from "../../telemetry/http-config.ts";
import { sendJson, sendText } from "../../telemetry/http-response.ts";
import { HttpServer, requestUrl } from "../../telemetry/http-server.ts";
import { type HealthCheckConfig, schema } from "./config.ts";
import { answer } from "./routes.ts";

export const factory: ExtensionFactory<HealthCheckConfig> = {
  kind: "extension",
  type: "health_check",
  schema,
  files: httpServerFiles,
  create: (config, { host }) =>
    new HttpServer(config, (request, response) => {
      const found = answer(requestUrl(request).pathname, host.status(), config);
      if (found === undefined) return sendText(response, 404, "Not found. Try /status/health\n");
      const code = found.ok ? 200 : 503;
      return typeof found.body === "string"
        ? sendText(response, code, found.body)
        : sendJson(response, code, found.body);
    }),
};
