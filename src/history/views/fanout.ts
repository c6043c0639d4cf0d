// Delivers a room's log to its subscribers, drops those who fall too far behind, and paces the agent.
import { afterBatch } from '../../common/batch.js';
import type { Limits } from '../../common/limits.js';
import { CLOSE } from '../../protocol/errors.js';
import type { Sender } from '../../transport/transport.js';
import type { Log } from '../log/log.js';
import { Outbox } from './outbox.js';
import type { ViewSpec } from './renderer.js';
import { View } from './view.js';

export interface FanoutHooks {
  /** Runs before each delivery. Returns the first seq that must not be sent yet. */
  prepare(): number;
  isStoreBehind(): boolean;
  setAgentPaused(isPaused: boolean): void;
}

// The agent waits once even the fastest subscriber is this far behind.
const MOST_LEAD_BYTES = 1024 * 1024;
const FULL_READ_BYTES = 60 * 1024;
const LARGEST_BATCH_BYTES = 512 * 1024;
const RECENT_PROGRESS_MS = 1000;
const RECHECK_MS = 100;
// Telling everyone of each arrival at once would take a write for every pair of subscribers.
const SMALLEST_CROWD = 32;
const DELAY_MS_PER_SUBSCRIBER = 0.25;

export class Fanout {
  readonly #log: Log;
  readonly #limits: Limits;
  readonly #hooks: FanoutHooks;
  /** Each outbox, with the key of the view that it will end up on. */
  readonly #outboxes = new Map<Outbox, string | undefined>();
  readonly #views = new Map<string, { view: View; users: number }>();
  /** Those with something of their own to do since the last flush. */
  readonly #woken = new Set<Outbox>();
  #isScheduled = false;
  #flushedAt = 0;
  /** How many of the bytes logged since the last flush may wait. */
  #delayableBytes = 0;
  #isWithholding = false;
  /** Runs from one delivery of a crowd's arrivals and departures until the next. */
  #delay: NodeJS.Timeout | undefined;
  #afterReading: NodeJS.Immediate | undefined;
  #whilePaused: NodeJS.Timeout | undefined;

  constructor(log: Log, limits: Limits, hooks: FanoutHooks) {
    this.#log = log;
    this.#limits = limits;
    this.#hooks = hooks;
  }

  /** Delivers as soon as the code now running is done, so that one chunk from the agent is one write. */
  readonly schedule = (): void => {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    afterBatch(this.#deliver);
  };

  open(transport: Sender): Outbox {
    const outbox: Outbox = new Outbox(this.#log, transport, () => {
      this.#woken.add(outbox);
      this.schedule();
    });
    this.#outboxes.set(outbox, undefined);
    return outbox;
  }

  remove(outbox: Outbox): void {
    this.#releaseView(outbox);
    this.#outboxes.delete(outbox);
    outbox.dispose();
    this.schedule();
  }

  /** From the log's present end on, the outbox is sent this view, or nothing. */
  follow(outbox: Outbox, spec: ViewSpec | undefined): void {
    if (!this.#outboxes.has(outbox)) return;
    const key = spec && JSON.stringify(spec);
    const shared = spec && key ? (this.#views.get(key) ?? { view: new View(spec), users: 0 }) : undefined;
    if (shared && key) {
      shared.users++;
      this.#views.set(key, shared);
    }
    this.#releaseView(outbox);
    this.#outboxes.set(outbox, key);
    outbox.afterwards(() => {
      outbox.view = shared?.view;
    });
  }

  excludeFromBacklog(bytes: number): void {
    for (const outbox of this.#outboxes.keys()) outbox.excludeFromBacklog(bytes);
  }

  /** In a crowd, these bytes of the log may wait briefly for more of their kind. Whatever follows takes them along. */
  allowDelay(bytes: number): void {
    this.#delayableBytes += bytes;
  }

  flush(): void {
    this.#isScheduled = false;
    this.#delayableBytes = 0;
    if (this.#woken.size > 0) this.#woken.clear();
    clearImmediate(this.#afterReading);
    this.#afterReading = undefined;
    this.#flushedAt = this.#log.position;
    const visibleSeq = this.#hooks.prepare();
    this.#isWithholding = visibleSeq < this.#log.nextSeq;
    const now = Date.now();
    const { maxBacklogBytes } = this.#limits;
    let slowestPosition = this.#log.position;
    let leastBehind: number | undefined;
    let isStraining = this.#hooks.isStoreBehind();
    for (const outbox of this.#outboxes.keys()) {
      if (!this.#serve(outbox, visibleSeq, now)) continue;
      const behind = outbox.bytesBehind;
      slowestPosition = Math.min(slowestPosition, outbox.position);
      if (outbox.view) {
        leastBehind = Math.min(leastBehind ?? behind, behind);
        isStraining ||= behind > maxBacklogBytes / 2 && this.#keepsUp(outbox, now);
      }
    }
    for (const { view } of this.#views.values()) view.forgetBefore(slowestPosition);
    this.#log.trim(slowestPosition);
    this.#pace(isStraining || (leastBehind ?? 0) > Math.min(MOST_LEAD_BYTES, maxBacklogBytes / 4));
  }

  /** False when the subscriber was too far behind, and has been dropped. */
  #serve(outbox: Outbox, visibleSeq: number, now: number): boolean {
    outbox.pump(visibleSeq, now);
    const behind = outbox.bytesBehind;
    if (behind === 0) return true;
    const { maxBacklogBytes } = this.#limits;
    const allowed = maxBacklogBytes - Math.min(outbox.transport.backlogElsewhere?.() ?? 0, maxBacklogBytes);
    const isTooSlow = behind > allowed && outbox.isBlocked && behind - outbox.largestWaitingMessage() > allowed;
    if (isTooSlow) this.#drop(outbox, `More than ${maxBacklogBytes} bytes behind (--max-backlog-bytes)`);
    return !isTooSlow;
  }

  readonly #deliver = (): void => {
    const fresh = this.#log.position - this.#flushedAt;
    const mayWait = fresh > 0 && fresh === this.#delayableBytes && this.#outboxes.size >= SMALLEST_CROWD;
    if (!mayWait || this.#isWithholding || this.#whilePaused) this.#flushUnlessMoreIsReady(fresh);
    else if (this.#delay) this.#serveWoken();
    else this.#flushAndDelay();
  };

  #flushAndDelay(): void {
    this.flush();
    this.#delay = setTimeout(() => {
      this.#delay = undefined;
      this.schedule();
    }, this.#outboxes.size * DELAY_MS_PER_SUBSCRIBER).unref();
  }

  #serveWoken(): void {
    this.#isScheduled = false;
    const visibleSeq = this.#hooks.prepare();
    const woken = [...this.#woken];
    this.#woken.clear();
    for (const outbox of woken) if (this.#outboxes.has(outbox)) this.#serve(outbox, visibleSeq, Date.now());
  }

  /**
   * After a full read from the agent, the same turn of the event loop reads what else is waiting. Fewer, larger
   * writes cost much less, and nothing waits for output that is yet to come.
   */
  #flushUnlessMoreIsReady(fresh: number): void {
    if (fresh < FULL_READ_BYTES || fresh >= Math.min(LARGEST_BATCH_BYTES, this.#limits.maxBacklogBytes / 16)) {
      this.flush();
      return;
    }
    this.#isScheduled = false;
    this.#afterReading ??= setImmediate(() => this.flush());
  }

  /** A subscriber reading at half the stream's speed or better is waited for rather than dropped. */
  #keepsUp(outbox: Outbox, now: number): boolean {
    const read = outbox.position - outbox.caughtUpAt;
    return now - outbox.progressedAt < RECENT_PROGRESS_MS && read * 2 >= this.#log.position - outbox.caughtUpAt;
  }

  #pace(shouldPause: boolean): void {
    if (shouldPause === (this.#whilePaused !== undefined)) return;
    clearInterval(this.#whilePaused);
    this.#whilePaused = shouldPause ? setInterval(() => this.#dropStalled(), RECHECK_MS) : undefined;
    this.#hooks.setAgentPaused(shouldPause);
  }

  #dropStalled(): void {
    const { stallTimeoutSeconds } = this.#limits;
    for (const outbox of this.#outboxes.keys()) {
      if (outbox.isBlocked && Date.now() - outbox.progressedAt > stallTimeoutSeconds * 1000) {
        this.#drop(outbox, `Read nothing for ${stallTimeoutSeconds} s`);
      }
    }
    this.schedule();
  }

  #drop(outbox: Outbox, why: string): void {
    this.remove(outbox);
    outbox.transport.close({ code: CLOSE.tooSlow, reason: `${why}. Reconnect with ?since= to resume.` });
  }

  #releaseView(outbox: Outbox): void {
    const key = this.#outboxes.get(outbox);
    const shared = key === undefined ? undefined : this.#views.get(key);
    if (key !== undefined && shared && --shared.users === 0) this.#views.delete(key);
  }
}
