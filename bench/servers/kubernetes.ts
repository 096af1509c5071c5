/** `k8sattributes` with its default metadata, against a mock API server that has a pod for each of the sender's addresses. */
import type { Workload } from "../model.ts";
import { type Export, otlpExport } from "./collector-config.ts";

/** The mock belongs to the tests, which have no types. A computed path keeps the compiler from following the import. */
const loadMock = (name: string) => import(new URL(`../../test/support/kubernetes/${name}.ts`, import.meta.url).href);

const PODS_PER_DEPLOYMENT = 10;

export async function kubernetesExport({ pods }: Workload): Promise<Export> {
  const [{ startApiServer }, { podOf }] = await Promise.all(["api-server", "objects"].map(loadMock));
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
