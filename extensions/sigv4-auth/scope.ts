export interface SigningScope {
  readonly service: string;
  readonly region: string;
}

const REGION = /^[a-z]{2,4}(-[a-z]+)+-\d+$/;
/** The service's name stands beside the region, on one side or the other. */
const SERVICE = /^(aps|monitoring|logs|execute-api|es|aoss|osis)(-workspaces)?(-fips)?$/;

/** What a host such as `aps-workspaces.us-west-2.amazonaws.com` says of itself. Unknown parts are empty. */
export function scopeOfHost(host: string): SigningScope {
  const labels = host.split(".");
  const at = labels.findIndex((label) => REGION.test(label));
  if (at < 0) return { service: "", region: "" };
  const service = SERVICE.exec(labels[at - 1] ?? "") ?? SERVICE.exec(labels[at + 1] ?? "");
  return { service: service?.[1] ?? "", region: labels[at] };
}
