// Puts a server together, and takes it apart in the reverse order.
import { openLocalApprovers } from '../approvals/local-approvers.js';
import { createLogger, type LogFormat, type Logger } from '../common/logger.js';
import { Redactor } from '../common/redactor.js';
import { Credentials } from '../credentials/credentials.js';
import { authFileWarnings } from '../credentials/file/auth-file.js';
import { FileTokens } from '../credentials/file/file-tokens.js';
import { Issuer } from '../credentials/issuer.js';
import { LOCAL_SOURCE } from '../credentials/local.js';
import { openReplayStore } from '../history/store/store.js';
import { Notifier } from '../notify/notifier.js';
import { CLOSE } from '../protocol/errors.js';
import { StoreBudget } from '../room/registry/store-budget.js';
import { AskingSessions } from '../state/asking-sessions.js';
import { type Audit, AuditLog } from '../state/audit.js';
import { openStateDirectory } from '../state/directory.js';
import { localUrl, remoteUrls } from './addresses.js';
import { Connections } from './connections/connections.js';
import { serveControlSocket } from './connections/control-socket.js';
import type { Handlers } from './connections/dispatch.js';
import { type Listener, listen } from './connections/listener.js';
import { upgradeHandler } from './connections/upgrade.js';
import type { ServerContext } from './context.js';
import { handleRequest } from './http/routes.js';
import { openLauncher } from './launcher.js';
import { MetricCounters } from './metrics/counters.js';
import { checkOpenSettings, isLoopback } from './open-access.js';
import type { RunningServer, ServerOptions } from './options.js';
import { auditEntryOf } from './room-audit.js';
import { openRooms } from './rooms.js';
import { type Settings, settingsFrom } from './settings.js';

/** What the CLI needs to know beyond the public interface. */
export interface StartedServer extends RunningServer {
  readonly remoteUrls: readonly string[];
  readonly requiresAuth: boolean;
  readonly context: ServerContext;
  onAudit(listener: Audit): void;
}

/** For a command that shows the server to a person in its own words. */
interface Presentation {
  readonly logFormat?: LogFormat;
  readonly explainsEncryption?: boolean;
}

type Undo = () => unknown;

// Revocation is announced, but expiry only happens.
const EXPIRY_CHECK_MS = 250;

export async function start(options: ServerOptions, presentation: Presentation = {}): Promise<StartedServer> {
  const settings = settingsFrom(options);
  const redactor = new Redactor();
  const log = await createLogger(settings.logLevel, redactor, presentation.logFormat);
  const credentials = new Credentials(
    settings.authFile ? new FileTokens(settings.authFile, redactor, settings.controlSocket) : undefined,
    redactor,
  );
  if (!credentials.requiresAuth) checkOpenSettings(settings);
  const listener = await listen(settings, log);
  const undos: Undo[] = [];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    closing ??= Promise.all([listener.close(), undoAll(undos)]).then(() => undefined);
    return closing;
  };
  const auditListeners: Audit[] = [];
  const context = await serve({ settings, log, redactor, credentials }, listener, undos, auditListeners).catch(
    async (error: unknown) => {
      await close();
      throw error;
    },
  );
  warnAboutRisks(settings, credentials, log, presentation);
  return {
    context,
    onAudit: (onEntry) => auditListeners.push(onEntry),
    url: localUrl(settings, listener.port),
    port: listener.port,
    remoteUrls: remoteUrls(settings, listener.port),
    requiresAuth: credentials.requiresAuth,
    reload(): void {
      credentials.file?.reload();
      listener.reloadCertificate();
    },
    close,
  };
}

async function serve(
  basics: Pick<ServerContext, 'settings' | 'log' | 'redactor' | 'credentials'>,
  listener: Listener,
  undos: Undo[],
  auditListeners: readonly Audit[],
): Promise<ServerContext> {
  const { settings, log, redactor, credentials } = basics;
  const state = await openStateDirectory(settings.stateDir, listener.port, log);
  undos.push(state.release);

  const auditLog = new AuditLog(state.path, redactor, log);
  undos.push(() => auditLog.flush());
  const counters = new MetricCounters();
  const audit: Audit = (entry) => {
    counters.count(entry);
    auditLog.record(entry);
    for (const onEntry of auditListeners) onEntry(entry);
  };

  if (settings.controlSocket) credentials.addSource(LOCAL_SOURCE);
  const issuer = new Issuer(state.path, credentials, log, audit);
  undos.push(() => issuer.close());
  const { unauthenticated } = listener;
  unauthenticated.onDismissed = (address, { code, reason }) =>
    audit({ event: 'refused', reason: `close_${code}`, detail: reason, address });

  const rememberSecret = (secret: string): void => redactor.remember(secret);
  const approvers = await openLocalApprovers({
    stateDirectory: state.path,
    hasSocket: settings.approvalSocket,
    log,
    audit,
    rememberSecret,
  });
  undos.push(() => approvers.close());

  const store = settings.replayStore === undefined ? undefined : await openReplayStore(settings.replayStore);
  if (store) undos.push(store.release);

  const launcher = await openLauncher(settings, credentials, state.path);
  const services = {
    settings,
    log,
    credentials,
    launcher,
    rules: approvers,
    askingSessions: new AskingSessions(state.path, log),
    mask: (text: string) => redactor.mask(text),
  };
  const registry = openRooms(services, state.path, audit);
  const { rooms } = registry;
  rooms.listen((roomId, event) => {
    const entry = auditEntryOf(roomId, event);
    if (entry) audit(entry);
    if (event.type === 'permission_asked') approvers.opened(event.approval);
    else if (event.type === 'permission_settled') approvers.settled(event.approval);
  });
  const connections = new Connections(settings.limits);
  const shutdown = new AbortController();
  const backgroundWork = { signal: shutdown.signal, running: new Set<Promise<unknown>>() };
  undos.push(() => {
    shutdown.abort();
    for (const sockets of [connections, unauthenticated])
      sockets.closeAll({ code: CLOSE.shutdown, reason: 'The server is shutting down.' });
    return Promise.all([rooms.stop(), Promise.allSettled(backgroundWork.running)]);
  });
  await rooms.restore(store?.roomIds() ?? []);
  const { replayStore: directory, maxStoreBytes: maxBytes } = settings;
  if (directory !== undefined && maxBytes !== undefined) {
    const budget = new StoreBudget({ ...registry, directory, maxBytes, audit, log });
    rooms.on('stored', (bytes) => budget.noteStored(bytes));
    undos.push(() => budget.close());
    budget.check();
  }

  const recheck = (): void => {
    connections.closeRevoked();
    rooms.recheckCredentials();
  };
  credentials.onChange(recheck);
  credentials.file?.watch(log, audit, () => credentials.announceChange());
  const expiryCheck = setInterval(recheck, EXPIRY_CHECK_MS).unref();
  undos.push(() => {
    clearInterval(expiryCheck);
    credentials.file?.close();
  });

  const linkBase = (): string => remoteUrls(settings, listener.port)[0] ?? localUrl(settings, listener.port);
  const notifier = new Notifier({
    ...services,
    ...registry,
    stateDirectory: state.path,
    pushHosts: settings.pushHosts,
    audit,
    linkBase,
  });
  rooms.listen((roomId, event) => notifier.hear(roomId, event));
  undos.push(() => notifier.close());
  const context: ServerContext = {
    ...basics,
    audit,
    counters,
    issuer,
    launcher,
    ...registry,
    connections,
    unauthenticated,
    notifier,
    linkBase,
    backgroundWork,
  };
  const handlers: Handlers = {
    request: (request, response) => void handleRequest(context, request, response),
    upgrade: upgradeHandler(context),
  };
  if (settings.controlSocket) undos.push(await serveControlSocket(state.path, handlers, log));
  listener.serve(handlers);
  return context;
}

async function undoAll(undos: Undo[]): Promise<void> {
  for (const undo of undos.reverse()) await undo();
}

function warnAboutRisks(
  settings: Settings,
  { file, requiresAuth }: Credentials,
  log: Logger,
  { explainsEncryption }: Presentation,
): void {
  if (file) for (const warning of authFileWarnings(file.path, file.config, settings.cwd)) log.warn(warning);
  if (!requiresAuth)
    log.warn('Authentication is off, so everyone who connects is admin. Run `amux init` to make tokens.');
  if (!settings.agent)
    log.warn('No agent is configured, so subscribers will be turned away. Give --agent-cmd or --agent.');
  for (const [flag, agent] of Object.entries({
    '--agent-cmd': settings.agent,
    '--guest-agent-cmd': settings.guestAgent,
  })) {
    if (requiresAuth && settings.ask !== 'never' && agent?.unprofiledBecause)
      log.warn(
        `The agent of ${flag} is not made to ask, so a prompt may run commands unapproved: ${agent.unprofiledBecause}`,
      );
  }
  if (!isLoopback(settings.host) && !settings.tls && !explainsEncryption) {
    log.warn(
      'Listening off loopback without TLS: tokens and conversations cross the network in the clear. Give --tls-cert and --tls-key, or use a VPN.',
    );
  }
  if (settings.broadcastClientTools)
    log.warn("--unsafe-debug-client-tool-broadcast lets the agent use every admin's files and terminal.");
}
