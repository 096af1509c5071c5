export { createAgent, credentialsOf, proxyFor } from "../../config/proxy.ts";
