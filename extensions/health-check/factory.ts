/** The `health_check` extension serves the agent's health over HTTP. */
import type { ExtensionFactory } from "../../model/component.ts";
import { httpServerFiles } from "../../net/http-config.ts";
import { sendJson, sendText } from "../../net/http-response.ts";
import { HttpServer, requestUrl } from "../../net/http-server.ts";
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
