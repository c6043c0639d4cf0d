// Keeps a room's agent running: starts it, initialises it, and restarts it when it dies.
import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import type { Logger } from '../common/logger.js';
import { ACP, type AgentCapabilities, type Implementation, type InitializeResponse } from '../protocol/acp.js';
import { amuxError } from '../protocol/errors.js';
import { fieldsOf, type RpcError, stringOf, type Unchecked } from '../protocol/jsonrpc.js';
import type { RawNotification } from '../protocol/notification.js';
import { AskingCheck } from './asking-check.js';
import type { ConfiguredAgent } from './configured-agent.js';
import { checkedHandshake, initializeParams } from './handshake.js';
import type { Launch, Launcher, LaunchRequest } from './launchers/launcher.js';
import { AgentLink, type AgentRequest, type OnOutcome } from './link.js';
import type { AgentExit } from './process/process.js';
import { profileOfAgent } from './profiles/index.js';
import type { AgentProfile, Quirks } from './profiles/profile.js';
import { RestartPolicy } from './restart-policy.js';

export interface SupervisorOptions {
  readonly agent: ConfiguredAgent;
  readonly launcher: Launcher;
  readonly limits: Limits;
  readonly restart: boolean;
  readonly offersClientTools: boolean;
  readonly log: Logger;
  /** What the next process is to be. Asked at each launch. */
  wanted(): LaunchRequest;
  /** A plain call and not an event, because every update takes this path. */
  notification(notification: RawNotification): void;
  /** Runs before anything is written to the agent. */
  beforeSend(): void;
}

interface SupervisorEvents {
  request: [AgentRequest];
  /** A new process has been initialised. */
  ready: [isRestart: boolean];
  initializeFailed: [RpcError];
  /** The process is about to be let go of, and can still be asked about. */
  stopping: [];
  /** The process is gone or is being stopped, and reads no more answers. */
  stopped: [];
  exit: [AgentExit];
  /** The agent will not be restarted until someone asks for it again. */
  gaveUp: [reason: string];
  /** Follows each of the above, each response and each change of state. */
  changed: [];
}

export type AgentState = 'stopped' | 'starting' | 'uninitialized' | 'ready' | 'restarting';

interface Process {
  readonly link: AgentLink;
  readonly request: LaunchRequest;
  readonly launch: Launch;
  readonly asking: AskingCheck | undefined;
}

const MOST_STDERR_LINES = 10;
const LONGEST_STDERR_LINE = 500;

export class Supervisor extends EventEmitter<SupervisorEvents> {
  state: AgentState = 'stopped';
  /** The agent's `initialize` result. It outlasts the process, so that a dormant room can answer from it. */
  info: Unchecked<InitializeResponse> | undefined;
  /** That of the running agent, by the name it gives. Its quirks hold however it was started. */
  profile: AgentProfile | undefined;
  quirks: Quirks = {};
  lastExit: (AgentExit & { at: string }) | undefined;
  isPaused = false;
  readonly #options: SupervisorOptions;
  readonly #restartPolicy: RestartPolicy;
  #process: Process | undefined;
  #stderrTail: string[] = [];
  #isRestart = false;
  #pauseCount = 0;
  /** The timers of answers that are late. While there are any, the agent is not paused. */
  readonly #overdue = new Set<NodeJS.Timeout>();
  #backoff: NodeJS.Timeout | undefined;
  /** Changes with every stop, which calls off a launch that has not yet spawned. */
  #generation = 0;
  #cleanup: Promise<unknown> = Promise.resolve();

  constructor(options: SupervisorOptions) {
    super();
    this.#options = options;
    this.#restartPolicy = new RestartPolicy(options.restart);
  }

  get pid(): number | undefined {
    return this.#process?.link.pid;
  }

  get openRequestCount(): number {
    return this.#process?.link.openRequestCount ?? 0;
  }

  get nextRequestId(): number {
    return this.#process?.link.nextId ?? 0;
  }

  get isComingUp(): boolean {
    return this.state === 'starting' || this.state === 'restarting';
  }

  get capabilities(): Unchecked<AgentCapabilities> {
    return fieldsOf(this.info?.agentCapabilities);
  }

  /** What the running process was launched as. */
  get launched(): LaunchRequest | undefined {
    return this.#process?.request;
  }

  get awaitsAskingConfirmation(): boolean {
    return this.#process?.asking?.awaitsConfirmation === true;
  }

  /** Why a process that was launched to ask cannot be trusted to. */
  get askingProblem(): string | undefined {
    return this.#process?.asking?.problem(this.#name);
  }

  /** The end of what the latest process wrote to stderr, or why it could not be started. */
  get lastWords(): string {
    return this.#stderrTail.join('\n');
  }

  /** Config that has appeared in a sandboxed process's directory since this was last called. */
  newConfig(): string[] {
    return this.#process?.launch.newConfig?.() ?? [];
  }

  start(): void {
    if (this.state === 'stopped') this.#launch();
    else if (this.state === 'uninitialized') this.#initialize();
  }

  /** `onOutcome` is called exactly once, and never before this returns. */
  request(method: string, params: unknown, onOutcome: OnOutcome): void {
    const settle: OnOutcome = (outcome) => {
      onOutcome(outcome);
      this.emit('changed');
    };
    if (this.#process) this.#process.link.request(method, params, settle);
    else queueMicrotask(() => settle({ error: amuxError('agent_unavailable', 'The agent is not running') }));
  }

  /** For requests that the whole room waits on. An agent that ignores one is treated as dead. */
  requestInTime(method: string, params: unknown, onOutcome: OnOutcome): void {
    const stopWatching = this.expectWithin(this.#options.limits.initializeTimeoutSeconds, `answer ${method}`);
    this.request(method, params, (outcome) => {
      stopWatching();
      onOutcome(outcome);
    });
  }

  notify(method: string, params: unknown): void {
    this.#process?.link.notify(method, params);
  }

  /** Kills the agent unless the returned function is called in time. */
  expectWithin(seconds: number, what: string): () => void {
    const watched = this.#process;
    const pausesBefore = this.#pauseCount - Number(this.isPaused);
    const timer = setTimeout(() => {
      if (watched !== this.#process) return;
      // The answer may be behind output that amux itself held up, so the agent gets the time once more, unpaused.
      if (this.#pauseCount > pausesBefore && !this.#overdue.has(timer)) {
        this.#overdue.add(timer.refresh());
        this.#pace();
        return;
      }
      this.#options.log.error(`the agent did not ${what} within ${seconds} s; stopping it`);
      this.state = 'restarting';
      void watched?.link.stop();
    }, seconds * 1000).unref();
    return () => {
      clearTimeout(timer);
      if (this.#overdue.delete(timer)) this.#pace();
    };
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.#pauseCount += Number(isPaused);
    this.#pace();
  }

  /** Resolves when the agent and its descendants are gone. */
  async stop(): Promise<void> {
    clearTimeout(this.#backoff);
    this.#generation++;
    this.#isRestart = false;
    this.#release('stopped');
    await this.#cleanup;
  }

  /** Swaps the process for a new one, without counting a death. `isRestart` is what `ready` will report. */
  replace(isRestart: boolean): void {
    clearTimeout(this.#backoff);
    this.#generation++;
    this.#isRestart = isRestart;
    this.#release('starting');
    this.#launch();
  }

  get #name(): string | undefined {
    return stringOf(fieldsOf<Implementation>(this.info?.agentInfo).name);
  }

  #pace(): void {
    this.#process?.link.setPaused(this.isPaused && this.#overdue.size === 0);
  }

  #release(state: AgentState): void {
    this.emit('stopping');
    this.#cleanup = Promise.all([this.#cleanup, this.#process?.link.stop()]).then(() => undefined);
    this.#process = undefined;
    this.state = state;
    this.emit('stopped');
  }

  #launch(): void {
    this.state = 'starting';
    const generation = this.#generation;
    const { agent, launcher, limits, log, wanted, notification, beforeSend } = this.#options;
    // Loaded on demand, because execa takes longer to load than the rest of the server takes to listen.
    // Spawning takes milliseconds, so other rooms get a turn between it and the join that asked for it.
    Promise.all([import('./process/process.js'), this.#cleanup, nextTurn()])
      .then(([{ AgentProcess }]) => {
        if (generation !== this.#generation) return;
        this.#stderrTail = [];
        const request = wanted();
        const launch = launcher.prepare(agent, request);
        const asking =
          request.asks && agent.profile ? new AskingCheck(agent.profile, launch.askingObstacle) : undefined;
        const link: AgentLink = new AgentLink(new AgentProcess(launch, log), limits.maxAgentMessageBytes, log, {
          notification,
          beforeSend,
          request: (agentRequest) => {
            this.emit('request', agentRequest);
            this.emit('changed');
          },
          stderr: (line) => link === this.#process?.link && this.#onStderr(line),
          exit: (exit) => link === this.#process?.link && this.#onExit(exit),
        });
        this.#process = { link, request, launch, asking };
        this.#pace();
        log.info({ agentPid: link.pid, asks: asking && true }, 'agent started');
        this.#initialize();
        this.emit('changed');
      })
      .catch((error: unknown) => this.#onExit({ exitCode: null, signal: null, spawnError: messageOf(error) }));
  }

  #initialize(): void {
    this.state = 'starting';
    const started = this.#process;
    const { offersClientTools, agent } = this.#options;
    const params = initializeParams(offersClientTools, agent.profile?.quirks?.capabilityMeta);
    this.requestInTime(ACP.initialize, params, (answer) => {
      if (started !== this.#process) return;
      const outcome = checkedHandshake(answer);
      if ('error' in outcome) {
        this.state = 'uninitialized';
        this.#options.log.warn({ error: outcome.error }, 'the agent could not be initialized');
        this.emit('initializeFailed', outcome.error);
        return;
      }
      const isRestart = this.#isRestart;
      this.#isRestart = false;
      this.#restartPolicy.noteReady();
      this.info = fieldsOf(outcome.result);
      this.profile = profileOfAgent(this.#name);
      this.quirks = this.profile?.quirks ?? {};
      this.state = 'ready';
      this.emit('ready', isRestart);
    });
  }

  #onStderr(line: string): void {
    if (this.#stderrTail.push(line.slice(0, LONGEST_STDERR_LINE)) > MOST_STDERR_LINES) this.#stderrTail.shift();
    if (this.#process?.asking?.hear(line) || this.state === 'starting') this.emit('changed');
  }

  #onExit(exit: AgentExit): void {
    this.#options.log.warn(exit, 'agent exited');
    this.lastExit = { ...exit, at: new Date().toISOString() };
    if (exit.spawnError !== undefined) this.#stderrTail = [exit.spawnError];
    const { delayMs, giveUpBecause } = this.#restartPolicy.noteExit(exit);
    // Even giving up waits a tick, so that the requests left open are failed first.
    this.#backoff = setTimeout(() => {
      this.#isRestart = giveUpBecause === undefined;
      if (giveUpBecause === undefined) return this.#launch();
      this.state = 'stopped';
      this.emit('gaveUp', giveUpBecause);
      this.emit('changed');
    }, delayMs);
    this.#release('restarting');
    this.emit('exit', exit);
    this.emit('changed');
  }
}
