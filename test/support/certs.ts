/** Certificates made at test time, so that no private key is kept in the repository and none expires. */
import { generateKeyPair, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import forge from "node-forge";

const DAY_MS = 86_400_000;
const SERVER_NAMES = ["localhost", "backend.test", "127.0.0.1", "::1"];

async function issue(commonName, issuer, extensions) {
  const { publicKey, privateKey: key } = await promisify(generateKeyPair)("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.publicKeyFromPem(publicKey);
  certificate.serialNumber = `01${randomBytes(8).toString("hex")}`;
  certificate.validity.notBefore = new Date(Date.now() - DAY_MS);
  certificate.validity.notAfter = new Date(Date.now() + DAY_MS);
  certificate.setSubject([{ name: "commonName", value: commonName }]);
  certificate.setIssuer([{ name: "commonName", value: issuer?.commonName ?? commonName }]);
  certificate.setExtensions(extensions);
  certificate.sign(forge.pki.privateKeyFromPem(issuer?.key ?? key), forge.md.sha256.create());
  return { commonName, key, cert: forge.pki.certificateToPem(certificate) };
}

async function issueAll() {
  const authority = [
    { name: "basicConstraints", cA: true, critical: true },
    { name: "keyUsage", keyCertSign: true, digitalSignature: true },
  ];
  const altNames = SERVER_NAMES.map((name) => (isIP(name) ? { type: 7, ip: name } : { type: 2, value: name }));
  const ca = await issue("test authority", undefined, authority);
  const [server, client, stranger] = await Promise.all([
    issue("server", ca, [{ name: "subjectAltName", altNames }]),
    issue("client", ca, [{ name: "extKeyUsage", clientAuth: true }]),
    issue("stranger", undefined, authority),
  ]);
  return { ca, server, client, stranger };
}

let issued: ReturnType<typeof issueAll> | undefined;

/**
 * Writes `ca`, a `server` (localhost, backend.test and the loopback addresses) and a `client` that it signed, and a
 * self-signed `stranger`. Each is `{ cert, key, certFile, keyFile }`.
 */
export async function makeCerts(dir) {
  issued ??= issueAll();
  const entries = Object.entries(await issued).map(([name, { cert, key }]) => {
    const [certFile, keyFile] = [join(dir, `${name}.crt`), join(dir, `${name}.key`)];
    writeFileSync(certFile, cert);
    writeFileSync(keyFile, key);
    return [name, { cert, key, certFile, keyFile }];
  });
  return Object.fromEntries(entries);
}
