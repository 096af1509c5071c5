/**
 * The functions that start something, as the package exports them: with the config's keys checked by the compiler,
 * and with a clear refusal inside an app's bundle.
 *
 * Each has two signatures, and a misspelt key in an object literal fits neither. The first reads the config's own type,
 * and so admits `unknown` anywhere. The second admits type parameters, and gives editors the keys to suggest.
 */
import * as agent from "./agent.ts";
import type { ConfigObject, StatsdReceiver as StatsdKeys } from "./config-keys.ts";
import type { ObjectBlock, WithoutStrayKeys } from "./config-shape.ts";
import { refuseBundledCopy } from "./installation.ts";
import * as producer from "./producer.ts";
import * as receiver from "./receiver.ts";

type WholeConfig = string | readonly string[] | ObjectBlock<ConfigObject>;

/** An `Agent` whose `reload` has its config's keys checked. Programs that emit declarations need its name. */
export interface CheckedAgent extends agent.Agent {
  reload<Config extends agent.AgentConfig>(config: WithoutStrayKeys<Config, WholeConfig>): Promise<void>;
  reload(config?: WholeConfig): Promise<void>;
}

type WithConfig<Options, Config> = Omit<Options, "config"> & { readonly config: Config };
type WithSection<Options> = Omit<Options, "config"> & { readonly config?: ObjectBlock<StatsdKeys> | undefined };

/** Resolves once every component has started, or rejects with a `ConfigError`. It sets no signal handler. */
export function startAgent<Config extends agent.AgentConfig>(
  options: WithConfig<agent.AgentOptions, WithoutStrayKeys<Config, WholeConfig>>,
): Promise<CheckedAgent>;
export function startAgent(options: WithConfig<agent.AgentOptions, WholeConfig>): Promise<CheckedAgent>;
export async function startAgent(options: agent.AgentOptions): Promise<agent.Agent> {
  refuseBundledCopy();
  return agent.startAgent(options);
}

/** Resolves once the receiver listens, or rejects with a `ConfigError`. It opens no other port. */
export function startReceiver<Config extends object>(
  options: WithConfig<receiver.ReceiverOptions, WithoutStrayKeys<Config, StatsdKeys>>,
): Promise<receiver.StatsdReceiver>;
export function startReceiver(options: WithSection<receiver.ReceiverOptions>): Promise<receiver.StatsdReceiver>;
export async function startReceiver(options: receiver.ReceiverOptions): Promise<receiver.StatsdReceiver> {
  refuseBundledCopy();
  return receiver.startReceiver(options);
}

/** Resolves once the receiver listens, or rejects with a `ConfigError`. */
export function startMetricProducer<Config extends object>(
  options: WithConfig<producer.ProducerOptions, WithoutStrayKeys<Config, StatsdKeys>>,
): Promise<producer.StatsdProducer>;
export function startMetricProducer(options?: WithSection<producer.ProducerOptions>): Promise<producer.StatsdProducer>;
export async function startMetricProducer(options?: producer.ProducerOptions): Promise<producer.StatsdProducer> {
  refuseBundledCopy();
  return producer.startMetricProducer(options);
}
