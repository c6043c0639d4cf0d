// Everything that a room says to all: into its history, onto disk, and out to its subscribers.

import { runNow } from '../common/steps.js';
import type { LoggedEvent, LoggedEvents } from '../protocol/events.js';
import { makeNotification, type RawNotification } from '../protocol/notification.js';
import { History } from './history.js';
import { emptyRecoveryState, type RecoveryState, updateRecoveryState } from './recovery-state.js';
import type { SavedState } from './store/format.js';
import { boundsOf, readRoom, type StoredRoom } from './store/reader.js';
import { RoomWriter, type WriterOptions } from './store/writer.js';
import { Fanout } from './views/fanout.js';

export interface TranscriptOptions extends WriterOptions {
  /** Without it, the store is read at once. */
  readonly read: StoredRoom | undefined;
  setAgentPaused(isPaused: boolean): void;
}

export class Transcript {
  readonly history: History;
  readonly recovery: RecoveryState;
  readonly fanout: Fanout;
  /** What the replay store remembered of the room's session when it was read. */
  readonly stored: SavedState;
  readonly #roomId: string;
  readonly #writer: RoomWriter | undefined;
  /** The seq of the first `turn_complete` that is not yet known to be on disk. Delivery stops there. */
  #heldSeq: number | undefined;
  #nextHeldSeq: number | undefined;
  #sync: Promise<void> | undefined;

  constructor(options: TranscriptOptions) {
    const { roomId, limits, replayStore, read, setAgentPaused } = options;
    const room = read ?? (replayStore === undefined ? undefined : runNow(readRoom(replayStore, roomId, options)));
    this.#roomId = roomId;
    this.history = room?.history ?? new History(boundsOf(options));
    this.recovery = room?.recovery ?? emptyRecoveryState();
    this.stored = room?.saved ?? {};
    this.#writer = room && new RoomWriter(room, options);
    this.fanout = new Fanout(this.history.log, limits, {
      prepare: () => this.#persist(),
      isStoreBehind: () => this.#writer?.isBehind === true,
      setAgentPaused,
    });
    this.#closeLeftovers();
  }

  get storeFailure(): string | undefined {
    return this.#writer?.failure;
  }

  /** The first seq that nobody may be sent yet. */
  get visibleSeq(): number {
    return this.#persist();
  }

  /** Resolves once none of the room's files is being rewritten. */
  get compacted(): Promise<void> {
    return this.#writer?.compacted ?? Promise.resolve();
  }

  /** By path, the bytes that rewriting is about to take from a file. */
  get reclaimable(): ReadonlyMap<string, number> | undefined {
    return this.#writer?.reclaimable;
  }

  relay(notification: RawNotification): void {
    this.history.record(notification, Date.now());
    this.fanout.schedule();
  }

  record<Name extends keyof LoggedEvents>(name: Name, params: LoggedEvents[Name]): void {
    const event = { method: `amux/${name}`, params } as LoggedEvent;
    if (name === 'turn_complete' && this.#writer) this.#nextHeldSeq ??= this.history.log.nextSeq;
    updateRecoveryState(this.recovery, event);
    this.relay(makeNotification(event.method, { roomId: this.#roomId, ...params }));
  }

  /** Writes what has been logged, now and not with the next delivery. */
  store(): void {
    this.#writer?.write();
  }

  save(state: SavedState): void {
    this.#writer?.save(state);
    this.fanout.schedule();
  }

  /** Resolves once everything logged has been stored and offered to the subscribers' sockets. */
  async flush(): Promise<void> {
    for (this.fanout.flush(); this.#sync; this.fanout.flush()) await this.#sync;
  }

  /** Lets go of the store's file, and of the entries that it holds. */
  rest(): void {
    this.#writer?.close();
  }

  /** Removes the oldest part of what is stored. False when there is nothing left. */
  dropOldest(): boolean {
    return this.#writer?.dropOldest() === true;
  }

  #persist(): number {
    const writer = this.#writer;
    writer?.write();
    if (writer && this.#nextHeldSeq !== undefined && !this.#sync) {
      this.#heldSeq = this.#nextHeldSeq;
      this.#nextHeldSeq = undefined;
      this.#sync = new Promise<void>((resolve) => writer.sync(resolve)).then(() => {
        this.#sync = undefined;
        this.#heldSeq = undefined;
        this.fanout.schedule();
      });
    }
    return this.#heldSeq ?? this.history.log.nextSeq;
  }

  /** Closes whatever was open when the server last stopped. */
  #closeLeftovers(): void {
    const { openRequests, openTurn, queuedItems, peers } = structuredClone(this.recovery);
    for (const requestId of openRequests) {
      this.record('agent_request_resolved', { requestId, resolvedBy: 'mux:agent-exited', verdict: 'cancelled' });
    }
    if (openTurn) {
      const { amuxTurnId, queueItemId } = openTurn;
      this.record('turn_complete', { amuxTurnId, stopReason: 'agent_exited' });
      if (queueItemId) this.record('queue_item_completed', { queueItemId, amuxTurnId, stopReason: 'agent_exited' });
    }
    for (const queueItemId of queuedItems) {
      this.record('queue_item_removed', { queueItemId, removedBy: 'mux:server', reason: 'server_stopped' });
    }
    for (const peerId of peers) this.record('peer_left', { peerId });
  }
}
