// Checks the options once, at the edge, and fills in their defaults.

import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { type AgentCommand, resolveAgentCommand } from '../agent/command.js';
import { type ConfiguredAgent, configureAgent } from '../agent/configured-agent.js';
import { ConfigError } from '../common/errors.js';
import { flagOf, LIMITS, type LimitName, type Limits } from '../common/limits.js';
import { LOG_LEVELS, type LogLevel } from '../common/logger.js';
import { type Project, projectAt } from '../projects/projects.js';
import type { RoomSettings } from '../room/context.js';
import type { NamedAgents } from '../room/registry/agent-choices.js';
import { expandHome } from '../state/locations.js';
import type { ServerOptions } from './options.js';

export interface Settings extends RoomSettings {
  readonly authFile: string | undefined;
  readonly sandbox: { readonly read: readonly string[]; readonly write: readonly string[] } | undefined;
  /** Those of --project. */
  readonly projects: readonly Project[];
  readonly namedAgents: NamedAgents;
  readonly host: string;
  readonly port: number;
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
  /** Without a trailing slash. */
  readonly publicUrl: string | undefined;
  readonly insecureNoAuth: boolean;
  readonly allowedHosts: readonly string[];
  readonly allowedOrigins: readonly string[];
  /** With a port, unless that is 443. */
  readonly pushHosts: readonly string[];
  readonly stateDir: string | undefined;
  readonly approvalSocket: boolean;
  readonly controlSocket: boolean;
  readonly console: boolean;
  readonly logLevel: LogLevel;
  /** As `checkedOptions` gives them. */
  readonly options: Readonly<Record<string, unknown>>;
}

// A longer delay overflows a timer, which then fires at once.
const LONGEST_SECONDS = 2_000_000;
// Past this a message no longer fits in a string.
const LARGEST_MESSAGE_BYTES = 500 * 1024 * 1024;
const SMALLEST_STORE_BYTES = 1024 * 1024;

const path = z
  .string()
  .min(1, 'must not be empty')
  .transform((given) => resolve(given));
const commandObject = z.strictObject({
  command: z.string(),
  args: z.array(z.string()).optional(),
  env: z.record(z.string(), z.string()).optional(),
  profile: z.string().optional(),
});
const command = z.union([z.string(), commandObject]);
const webUrl = z
  .url({ protocol: /^https?$/, error: 'must be a URL that starts with http:// or https://' })
  .transform((url) => new URL(url));
const hostName = z
  .string()
  .refine((host) => !host.includes('/') && URL.canParse(`http://${host}`), 'must be a host name, such as desk.example')
  .transform((host) => new URL(`http://${host}`).hostname);
const pushHost = z
  .string()
  .refine(
    (host) => !/[/\\@?#*]/.test(host) && URL.canParse(`https://${host}`),
    'must be HOST or HOST:PORT, such as push.example:8443',
  )
  .transform((host) => new URL(`https://${host}`).host);
// An app's origin, such as tauri://localhost, has no `origin` to the URL parser.
const origin = z
  .string()
  .refine((url) => URL.canParse(url) && new URL(url).host !== '', 'must be an origin, such as https://app.example')
  .transform((url) => `${new URL(url).protocol}//${new URL(url).host}`);

const limitShape = Object.fromEntries(
  Object.entries(LIMITS).map(([name, { value }]) => [name, limitSchema(name).default(value)]),
) as Record<LimitName, z.ZodDefault<z.ZodNumber>>;

const optionsSchema = z.strictObject({
  ...limitShape,
  agentCmd: command.optional(),
  guestAgentCmd: command.optional(),
  agentProfile: z.string().optional(),
  ask: z.enum(['drivers', 'always', 'never'], 'must be drivers, always or never').default('drivers'),
  sandbox: z.boolean().default(false),
  sandboxRead: z.array(z.string().min(1, 'must not be empty')).default([]),
  sandboxWrite: z.array(z.string().min(1, 'must not be empty')).default([]),
  authFile: path.optional(),
  host: z
    .string()
    .trim()
    .min(1, 'must not be empty')
    .refine(
      (host) => !/\/|^[^:]*:\d*$|\]:/.test(host),
      'takes an address alone. Give the port as --port, and a URL as --public-url',
    )
    .default('127.0.0.1'),
  port: z
    .int('must be a number from 0 to 65535')
    .min(0, 'must be from 0 to 65535')
    .max(65_535, 'must be from 0 to 65535')
    .default(8765),
  tlsCert: path.optional(),
  tlsKey: path.optional(),
  publicUrl: webUrl.optional(),
  insecureNoAuth: z.boolean().default(false),
  allowHost: z.array(hostName).default([]),
  allowOrigin: z.array(origin).default([]),
  pushHost: z.array(pushHost).default([]),
  cwd: path.prefault('.'),
  project: z.array(z.string().min(1, 'must not be empty')).default([]),
  agents: z.record(z.string(), commandObject).default({}),
  offerAgent: z.array(z.string()).default([]),
  stateDir: path.optional(),
  approvalSocket: z.boolean().default(true),
  controlSocket: z.boolean().default(false),
  replayTurns: z
    .union(
      [z.int().nonnegative('must not be negative'), z.literal('unbounded')],
      'must be a whole number or "unbounded"',
    )
    .default('unbounded'),
  replayStore: path.optional(),
  maxStoreBytes: limitSchema('maxStoreBytes').min(SMALLEST_STORE_BYTES, 'must be at least 1MB').optional(),
  restart: z.boolean().default(true),
  console: z.boolean().default(true),
  metaPropagate: z.boolean().default(false),
  emitSegmentFrames: z.boolean('must be true or false').default(true),
  unsafeDebugClientToolBroadcast: z.boolean().default(false),
  logLevel: z.enum(LOG_LEVELS, `must be one of ${LOG_LEVELS.join(', ')}`).default('info'),
});

/** With defaults and whole paths, as JSON, so that those of two commands can be compared. */
export function checkedOptions(options: ServerOptions): Record<string, unknown> {
  return asJson(parseOptions(options));
}

function asJson(options: object): Record<string, unknown> {
  return JSON.parse(JSON.stringify(options));
}

function parseOptions(options: ServerOptions): z.infer<typeof optionsSchema> {
  const result = optionsSchema.safeParse(options);
  if (!result.success) {
    const [issue] = result.error.issues;
    const [name] = issue?.path ?? [];
    throw new ConfigError(`${name === undefined ? 'Invalid options:' : flagOf(String(name))} ${issue?.message}.`);
  }
  return result.data;
}

export function settingsFrom(options: ServerOptions): Settings {
  const given = parseOptions(options);
  const { cwd, tlsCert: cert, tlsKey: key, publicUrl } = given;
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory())
    throw new ConfigError(`--cwd ${cwd} is not a directory. Create it, or give another.`);
  if (!cert !== !key) throw new ConfigError('--tls-cert and --tls-key go together. Give both, or neither.');
  if (given.maxStoreBytes !== undefined && given.replayStore === undefined)
    throw new ConfigError('--max-store-bytes bounds a store, and there is none. Add --replay-store DIR, or drop it.');
  const sandboxPaths = { read: given.sandboxRead, write: given.sandboxWrite };
  if (!given.sandbox && Object.values(sandboxPaths).flat().length > 0)
    throw new ConfigError(
      '--sandbox-read and --sandbox-write confine nothing without --sandbox. Add it, or drop them.',
    );
  const configure = (typed: string | AgentCommand, source: string, profile?: string): ConfiguredAgent => {
    const command = resolveAgentCommand(typed, source, cwd);
    const agent = configureAgent({ ...command, profile: profile ?? command.profile }, cwd);
    if (agent.profile || given.ask !== 'always') return agent;
    throw new ConfigError(`--ask always cannot hold for ${source}: ${agent.unprofiledBecause}`);
  };
  const { agentCmd, guestAgentCmd } = given;
  return {
    limits: Object.fromEntries(Object.keys(LIMITS).map((name) => [name, given[name as LimitName]])) as Limits,
    cwd,
    agent: agentCmd === undefined ? undefined : configure(agentCmd, '--agent-cmd', given.agentProfile),
    guestAgent: guestAgentCmd === undefined ? undefined : configure(guestAgentCmd, '--guest-agent-cmd'),
    projects: given.project.map(projectFromFlag),
    namedAgents: namedAgentsOf(given, configure),
    replayTurns: given.replayTurns === 'unbounded' ? Number.POSITIVE_INFINITY : given.replayTurns,
    replayStore: given.replayStore,
    maxStoreBytes: given.maxStoreBytes,
    ask: given.ask,
    restart: given.restart,
    metaPropagate: given.metaPropagate,
    emitSegmentFrames: given.emitSegmentFrames,
    broadcastClientTools: given.unsafeDebugClientToolBroadcast,
    authFile: given.authFile,
    sandbox: given.sandbox ? sandboxPaths : undefined,
    host: given.host.replace(/^\[(.*)\]$/, '$1'),
    port: given.port,
    tls: cert && key ? { cert, key } : undefined,
    publicUrl: publicUrl && `${publicUrl.origin}${publicUrl.pathname.replace(/\/+$/, '')}`,
    insecureNoAuth: given.insecureNoAuth,
    allowedHosts: [...given.allowHost, ...(publicUrl ? [publicUrl.hostname] : [])],
    allowedOrigins: [...given.allowOrigin, ...(publicUrl ? [publicUrl.origin] : [])],
    pushHosts: given.pushHost,
    stateDir: given.stateDir,
    approvalSocket: given.approvalSocket,
    controlSocket: given.controlSocket,
    options: asJson(given),
    console: given.console,
    logLevel: given.logLevel,
  };
}

/** A directory's own name may hold `=`. */
function projectFromFlag(text: string): Project {
  const [, name, directory] = existsSync(text) ? [] : (/^([^=/]+)=(.+)$/s.exec(text) ?? []);
  return projectAt(expandHome(directory ?? text), name);
}

/** An entry that nobody offers or uses may name a program that is not installed, so each is checked when first needed. */
function namedAgentsOf(
  { agents, offerAgent: offered, agentCmd }: z.infer<typeof optionsSchema>,
  configure: (command: AgentCommand, source: string) => ConfiguredAgent,
): NamedAgents {
  const entries = new Map<string, () => ConfiguredAgent>();
  for (const [name, command] of Object.entries(agents)) {
    let agent: ConfiguredAgent | undefined;
    entries.set(name, () => (agent ??= configure(command, `the agent "${name}"`)));
  }
  for (const name of offered) {
    if (entries.get(name)?.()) continue;
    throw new ConfigError(
      `--offer-agent ${name} is not in agents.toml. It has: ${[...entries.keys()].join(', ') || 'none'}.`,
    );
  }
  return { entries, offered, own: Object.keys(agents).find((name) => isDeepStrictEqual(agents[name], agentCmd)) };
}

function limitSchema(name: string): z.ZodNumber {
  const number = z.number('must be a number');
  if (name.endsWith('Seconds')) {
    const seconds = number.max(LONGEST_SECONDS, `must be at most ${LONGEST_SECONDS}`);
    return name === 'sessionTtlSeconds' || name === 'approvalTimeoutSeconds'
      ? seconds.nonnegative('must not be negative')
      : seconds.positive('must be above zero');
  }
  const whole = number.int('must be a whole number').positive('must be above zero');
  return /(?:Frame|Message)Bytes$/.test(name)
    ? whole.max(LARGEST_MESSAGE_BYTES, `must be at most ${LARGEST_MESSAGE_BYTES}`)
    : whole;
}
