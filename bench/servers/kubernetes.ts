/** `k8sattributes` with its default metadata, against a mock API server that has a pod for each of the sender's addresses. */
import { startApiServer } from "../../test/support/kubernetes/api-server.ts";
import { podOf } from "../../test/support/kubernetes/objects.ts";
import type { Workload } from "../model.ts";
import { type Export, otlpExport } from "./collector-config.ts";

const PODS_PER_DEPLOYMENT = 10;

export async function kubernetesExport({ pods }: Workload): Promise<Export> {
  const api = await startApiServer();
  for (let pod = 1; pod <= pods; pod++) {
    const deployment = `web${Math.ceil(pod / PODS_PER_DEPLOYMENT)}`;
    api.apply(podOf(`${deployment}-${pod}`, { ip: `127.1.${pod >> 8}.${pod & 0xff}`, deployment }));
  }
  const { exporters, output } = await otlpExport();
  const k8sattributes = {
    service_account_directory: api.directory,
    wait_for_metadata: true,
    filter: { node: "node-1" },
  };
  const close = (): void => {
    output.close();
    void api.close();
  };
  return { processors: { k8sattributes }, exporters, env: api.env, output: { totals: () => output.totals(), close } };
}
