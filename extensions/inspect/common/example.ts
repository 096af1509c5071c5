const LINE = "hello.world:1|c";
const EVERY_INTERFACE = ["0.0.0.0", "::"];

function commandFor(address: string, ownHost: string): string {
  const [, transport, place] = /^(\w+):\/\/(.*)$/s.exec(address) ?? ["", "", ""];
  if (transport.startsWith("unix")) {
    const path = `'${place.replaceAll("'", "'\\''")}'`;
    return `echo "${LINE}" | nc -w1 -U ${transport === "unixgram" ? "-u " : ""}${path}`;
  }
  const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(place) ?? [];
  return `bash -c 'echo "${LINE}" > /dev/${transport}/${EVERY_INTERFACE.includes(host) ? ownHost : host}/${port}'`;
}

/** A shell command that sends one line to the handiest of the addresses. `ownHost` stands in for "every interface". */
export function exampleCommand(addresses: readonly string[], ownHost = "localhost"): string | undefined {
  const address = addresses.find((candidate) => candidate.startsWith("udp:")) ?? addresses.at(0);
  return address === undefined ? undefined : commandFor(address, ownHost);
}
