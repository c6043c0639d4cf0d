// JSON-RPC with one agent process. Notifications keep their bytes; everything sent is serialised here.
import { isUtf8 } from 'node:buffer';
import { inBatch } from '../common/batch.js';
import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/logger.js';
import { ChunkMatcher } from '../protocol/chunk-matcher.js';
import { amuxError } from '../protocol/errors.js';
import { isDeeperThan, parseJson } from '../protocol/json-text.js';
import {
  encodeCall,
  encodeReply,
  fieldsOf,
  isRequestId,
  type JsonObject,
  type Outcome,
  type RequestId,
  toMessage,
} from '../protocol/jsonrpc.js';
import { type RawNotification, rawNotification } from '../protocol/notification.js';
import { Skimmer } from '../protocol/skimmer.js';
import { UpdateReader } from '../protocol/update-reader.js';
import { LineSplitter } from './line-splitter.js';
import { LogRateLimiter } from './log-rate-limiter.js';
import type { AgentExit, AgentProcess } from './process/process.js';

export interface AgentRequest {
  readonly id: RequestId;
  readonly method: string;
  readonly params: unknown;
  respond(outcome: Outcome): void;
}

export interface LinkHandlers {
  notification(notification: RawNotification): void;
  request(request: AgentRequest): void;
  stderr?(line: string): void;
  /** Runs before anything is written to the agent. */
  beforeSend?(): void;
  /** Called before the requests still open are failed. */
  exit(exit: AgentExit): void;
}

export type OnOutcome = (outcome: Outcome) => void;

const LONGEST_LOGGED_LINE = 2048;
const LONGEST_STDERR_LINE = 64 * 1024;
// Any message may be serialised again, which overflows the stack some thousands of levels down.
const DEEPEST_JSON = 1000;
// Parsed, a long line of tiny values takes twenty times its size, and holds up every room for seconds.
const MOST_VALUES = 2_000_000;
// An agent that neither reads nor answers must not make amux hold what is sent to it without bound.
const MOST_OPEN_REQUESTS = 4096;
const MOST_UNREAD_BYTES = 128 * 1024 * 1024;

export class AgentLink {
  readonly #process: AgentProcess;
  readonly #log: Logger;
  readonly #handlers: LinkHandlers;
  readonly #open = new Map<RequestId, OnOutcome>();
  readonly #chunks = new ChunkMatcher();
  readonly #updates = new UpdateReader();
  readonly #logLimiter: LogRateLimiter;
  #lastId = 0;
  #isClosed = false;

  constructor(agent: AgentProcess, maxMessageBytes: number, log: Logger, handlers: LinkHandlers) {
    this.#process = agent;
    this.#log = log;
    this.#handlers = handlers;
    this.#logLimiter = new LogRateLimiter(log);
    const messages = new LineSplitter(maxMessageBytes, {
      line: (bytes, start, end) => this.#read(bytes, start, end),
      overflow: () =>
        this.#logLimiter.allows() &&
        log.warn({ maxMessageBytes }, 'dropping an agent message over --max-agent-message-bytes'),
      discarded: (envelope) =>
        this.#drop(envelope, `is longer than ${maxMessageBytes} bytes (--max-agent-message-bytes)`),
    });
    const diagnostics = new LineSplitter(LONGEST_STDERR_LINE, {
      line: (bytes, start, end) => {
        const stderr = bytes.toString('utf8', start, end);
        if (this.#logLimiter.allows()) log.info({ stderr }, 'agent');
        // Even in a flood, since one line may be the agent's word that it asks.
        handlers.stderr?.(stderr);
      },
      overflow: () => this.#logLimiter.allows() && log.info('skipping a very long line of agent stderr'),
    });
    agent.stdout.on('data', (chunk: Buffer) => inBatch(() => messages.push(chunk))).on('end', () => messages.end());
    agent.stderr.on('data', (chunk: Buffer) => diagnostics.push(chunk)).on('end', () => diagnostics.end());
    // An agent that closed its stdout can never answer again.
    agent.stdout.on('end', () => void agent.stop());
    void agent.exited.then((exit) => this.#onExit(exit));
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  get openRequestCount(): number {
    return this.#open.size;
  }

  /** The id that the next request will have. */
  get nextId(): number {
    return this.#lastId + 1;
  }

  /** `onOutcome` is called exactly once, and never before this returns. */
  request(method: string, params: unknown, onOutcome: OnOutcome): void {
    const id = ++this.#lastId;
    if (this.#isClosed || this.#open.size >= MOST_OPEN_REQUESTS) {
      const error = amuxError('agent_unavailable', 'The agent is not answering requests. Try again later.');
      queueMicrotask(() => onOutcome({ error }));
      return;
    }
    this.#open.set(id, onOutcome);
    this.#write(encodeCall(method, params, id));
  }

  notify(method: string, params: unknown): void {
    this.#write(encodeCall(method, params));
  }

  setPaused(isPaused: boolean): void {
    if (isPaused) this.#process.stdout.pause();
    else this.#process.stdout.resume();
  }

  /** Ends the process. Its exit is reported as any other. */
  stop(): Promise<void> {
    this.#isClosed = true;
    return this.#process.stop();
  }

  #write(line: string): void {
    if (this.#isClosed) return;
    if (this.#process.stdin.writableLength > MOST_UNREAD_BYTES) {
      this.#log.error('the agent has stopped reading its input; stopping it');
      void this.stop();
      return;
    }
    this.#handlers.beforeSend?.();
    this.#process.stdin.write(`${line}\n`);
  }

  #read(bytes: Buffer, start: number, end: number): void {
    if (this.#isClosed) return;
    try {
      const update = this.#chunks.match(bytes, start, end) ?? this.#readUpdate(bytes, start, end);
      if (update) this.#handlers.notification(update);
      else this.#decode(bytes, start, end);
    } catch (error) {
      if (this.#logLimiter.allows())
        this.#log.error({ error: messageOf(error) }, 'could not handle a message from the agent');
    }
  }

  #readUpdate(bytes: Buffer, start: number, end: number): RawNotification | undefined {
    // A line this short cannot be too deep.
    const update = end - start <= 2 * DEEPEST_JSON ? this.#updates.read(bytes, start, end) : undefined;
    if (update) this.#chunks.learn(update);
    return update;
  }

  #decode(bytes: Buffer, start: number, end: number): void {
    const skimmed = end - start > 2 * MOST_VALUES ? new Skimmer().push(bytes.subarray(start, end)) : undefined;
    if (skimmed && skimmed.values > MOST_VALUES) {
      const opening = bytes.toString('utf8', start, start + LONGEST_LOGGED_LINE);
      this.#warn(opening, `dropping an agent message of more than ${MOST_VALUES} values`);
      this.#drop(skimmed.envelope(), `holds more than ${MOST_VALUES} values`);
      return;
    }
    const text = bytes.toString('utf8', start, end);
    // Invalid UTF-8 in a text frame would make every subscriber close its connection.
    if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) {
      const repaired = Buffer.from(text);
      this.#dispatch(text, repaired, 0, repaired.length);
    } else {
      this.#dispatch(text, bytes, start, end);
    }
  }

  #dispatch(text: string, bytes: Buffer, start: number, end: number): void {
    // A parse that fails is slow, and an agent may print junk without end.
    const value = text.includes('jsonrpc') ? parseJson(text) : undefined;
    const message = toMessage(value);
    if (typeof message === 'string') {
      this.#warn(text, 'skipping agent output that is not JSON-RPC');
      const { jsonrpc, id, method } = fieldsOf(value);
      if (jsonrpc !== undefined && method === undefined) this.#failOpen(id, message);
    } else if (text.length > 2 * DEEPEST_JSON && isDeeperThan(value, DEEPEST_JSON)) {
      this.#warn(text, `dropping an agent message that is nested deeper than ${DEEPEST_JSON} levels`);
      this.#drop(fieldsOf(value), `is nested deeper than ${DEEPEST_JSON} levels`);
    } else if (message.type === 'call' && message.id === undefined) {
      const notification = rawNotification(fieldsOf(value), bytes, start, end);
      this.#chunks.learn(notification);
      this.#updates.learn(notification);
      this.#handlers.notification(notification);
    } else if (message.type === 'reply') {
      this.#settle(message.id, message.outcome);
    } else {
      const id = message.id ?? null;
      const respond = (outcome: Outcome): void => this.#write(encodeReply(id, outcome));
      this.#handlers.request({ id, method: message.method, params: message.params, respond });
    }
  }

  #warn(line: string, problem: string): void {
    if (this.#logLimiter.allows()) this.#log.warn({ line: line.slice(0, LONGEST_LOGGED_LINE) }, problem);
  }

  #failOpen(id: unknown, problem: string): void {
    const error = amuxError('internal_error', `The agent's response is not valid JSON-RPC: ${problem}`);
    if (isRequestId(id)) this.#settle(id, { error });
  }

  /** Whoever waits on a dropped message gets an error in its place. */
  #drop({ id, method }: JsonObject, problem: string): void {
    if (!isRequestId(id)) return;
    const error = amuxError('message_too_large', `amux dropped a message from the agent that ${problem}`);
    if (method === undefined) this.#settle(id, { error });
    else this.#write(encodeReply(id, { error }));
  }

  #settle(id: RequestId, outcome: Outcome): void {
    const onOutcome = this.#open.get(id);
    this.#open.delete(id);
    onOutcome?.(outcome);
  }

  #onExit(exit: AgentExit): void {
    this.#isClosed = true;
    this.#handlers.exit(exit);
    const error = amuxError('agent_exited', 'The agent exited before it answered');
    for (const id of [...this.#open.keys()]) this.#settle(id, { error });
  }
}
