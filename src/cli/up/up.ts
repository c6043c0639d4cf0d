// `amux up`: from a project's directory to a paired phone.
import { lstatSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { ConfigError, messageOf } from '../../common/errors.js';
import { printable } from '../../common/printable.js';
import { sizeInWords } from '../../common/typed-values.js';
import { createAuthFile } from '../../credentials/file/auth-editor.js';
import { readAuthFile } from '../../credentials/file/auth-file.js';
import { openProject } from '../../server/gateway/join.js';
import type { ServerOptions } from '../../server/options.js';
import { type StartedServer, start } from '../../server/start.js';
import { hasRunningServer } from '../../state/directory.js';
import { defaultStateDirectory, ownAuthFileIn } from '../../state/locations.js';
import { stopBlockingOnTerminal } from '../client/stdout.js';
import { controlTarget } from '../client/target.js';
import { runChecks } from '../doctor/doctor.js';
import { print, remark, table } from '../output.js';
import { type ServerFlags, serverOptionsFrom } from '../server/flags.js';
import { runUntilSignalled } from '../server/running.js';
import { serve } from '../server/serve.js';
import { plainLogLine, showActivity } from './activity.js';
import { findAgent } from './find-agent.js';
import { joinServer } from './join.js';
import { PAIR_COMMAND, showPhoneLink } from './phone.js';

// Without these no prompt could run. The rest concern drivers who may not approve, and guests.
const FATAL_CHECKS = ['starts', 'signed_in', 'sandbox', 'auth_file'];
const STORE_BYTES = 4 * 1024 ** 3;

/** `typed` are those of `flags` that were given. */
export async function up(name: string | undefined, flags: ServerFlags, typed: Partial<ServerFlags>): Promise<void> {
  if (flags.listAgents) return serve(flags);
  if (name !== undefined && (flags.agent ?? flags.agentCmd) !== undefined)
    throw new ConfigError('The agent is named twice. Give AGENT, --agent or --agent-cmd.');
  const stateDir = resolve(flags.stateDir ?? defaultStateDirectory());
  if (await hasRunningServer(stateDir)) return joinServer(stateDir, name ?? flags.agent, typed);

  const options = await optionsFor(name, flags, stateDir);
  await checkAgent(options);
  const starting = start(options, { logFormat: flags.logLevel ? undefined : plainLogLine, explainsEncryption: true });
  await runUntilSignalled(starting, (server) => welcome(server, stateDir));
}

async function optionsFor(name: string | undefined, flags: ServerFlags, stateDir: string): Promise<ServerOptions> {
  const given = await serverOptionsFrom(flags);
  return {
    host: given.publicUrl === undefined && flags.auth ? '0.0.0.0' : undefined,
    replayStore: join(stateDir, 'replay'),
    maxStoreBytes: STORE_BYTES,
    approvalTimeoutSeconds: 0,
    logLevel: 'warn',
    ...given,
    stateDir,
    controlSocket: true,
    agentCmd: given.agentCmd ?? (await findAgent(name, given.agents ?? {})),
    authFile: flags.auth ? authFileFor(given.authFile, stateDir) : undefined,
  };
}

function authFileFor(given: string | undefined, stateDir: string): string {
  const own = ownAuthFileIn(stateDir);
  const path = given ?? own;
  const hasOwn = lstatSync(own, { throwIfNoEntry: false }) !== undefined;
  if (path === own && !hasOwn) createAuthFile(own, []);
  if (!readAuthFile(path).gateway.require_auth)
    throw new ConfigError(`${path} turns tokens off, and \`amux up\` needs them. Remove "require_auth" from it.`);
  if (resolve(path) !== own && hasOwn && readAuthFile(own).tokens.length > 0)
    remark(printable(`amux: using ${path}, so the tokens in ${own} are not in force.`));
  return path;
}

async function checkAgent(options: ServerOptions): Promise<void> {
  remark('Checking the agent…');
  const failures = (await runChecks({ ...options, logLevel: 'silent' })).checks.filter(({ ok }) => !ok);
  const fatal = failures.find(({ name }) => FATAL_CHECKS.includes(name));
  if (fatal) throw new ConfigError(`The agent is not ready. ${fatal.detail}`);
  // An agent with no profile is reported as the server starts.
  const isRecognised = !failures.some(({ name }) => name === 'recognised');
  for (const { name, detail } of failures) {
    if (name === 'asks' ? isRecognised : /^(?:guest_(?:starts|signed_in)|file_modes)$/.test(name))
      remark(printable(`amux: ${detail}`));
  }
}

async function welcome({ url, remoteUrls, context, onAudit }: StartedServer, stateDir: string): Promise<void> {
  const { settings, agents } = context;
  const target = controlTarget(stateDir);
  const joined = openProject(context, settings.cwd);
  const rows = [
    ['Project', `${joined.project} (${settings.cwd})`],
    ['Agent', `${agents.ownName}${settings.sandbox ? ', in a sandbox' : ''}`],
    ...remoteUrls.map((remote, index) => [index === 0 ? 'Other devices' : '', `${remote}/`]),
    ['History', `kept until you delete it, up to ${sizeInWords(settings.maxStoreBytes ?? STORE_BYTES)}`],
    ['Editors', 'amux attach --threads'],
  ];
  stopBlockingOnTerminal();
  print(`amux is listening on ${url}\n${table(rows, '  ')}`);
  await showPhoneLink(target, joined);
  onAudit(showActivity(context));
  if (joined.hasDevice || !joined.requiresAuth) return;
  print(process.stdin.isTTY ? 'For a new code, press Enter.' : `For a new code: ${PAIR_COMMAND}`);
  if (process.stdin.isTTY) onEnter(() => showPhoneLink(target, openProject(context, settings.cwd)));
}

function onEnter(action: () => Promise<void>): void {
  const lines = createInterface({ input: process.stdin, terminal: false });
  lines.on('line', () =>
    Promise.resolve()
      .then(action)
      .catch((error: unknown) => print(printable(messageOf(error)))),
  );
  lines.on('error', () => lines.close());
  process.stdin.unref();
}
