// Every room on the server, live or dormant, within their limits.
import { EventEmitter } from 'node:events';
import { type Identity, quotaKeyOf } from '../../access/identity.js';
import { messageOf } from '../../common/errors.js';
import { shareOf } from '../../common/limits.js';
import type { StoredRoom } from '../../history/store/reader.js';
import { CLOSE, type Closing, HISTORY_UNREADABLE, ROOM_DELETED } from '../../protocol/errors.js';
import { fieldsOf, type JsonObject } from '../../protocol/jsonrpc.js';
import type { RoomActivity } from '../../protocol/rooms.js';
import type { RoomContext, RoomServices } from '../context.js';
import type { RoomEvent, RoomListener } from '../events.js';
import type { RoomReport } from '../report.js';
import { Room, type RoomHooks } from '../room.js';
import { isCreatedRoom } from './placement.js';
import { recordAfter } from './record-changes.js';
import type { RoomRecord } from './records.js';
import { type RegistryParts, setUpRoom } from './room-setup.js';
import { type DormantRoom, StoredRooms } from './stored-rooms.js';

export interface RoomsReport {
  rooms: RoomReport[];
  roomCount: number;
  dormantRooms: DormantRoom[];
}

interface Entry {
  readonly room: Room;
  /** Whose quota the room counts against: that of whoever last woke it. */
  readonly quotaKey: string | undefined;
}

export const NO_LONGER_OPEN: Closing = {
  code: CLOSE.badQuery,
  reason: 'This room is no longer in a project that you may use.',
};
const DORMANT: RoomActivity = { state: 'dormant', waiting: 0 };

/** `changed` is emitted when anything in a room's row may have changed, and `stored` after each write to the store. */
export class Rooms extends EventEmitter<{ changed: [roomId: string]; stored: [bytes: number] }> {
  readonly #services: RoomServices;
  readonly #parts: RegistryParts;
  readonly #live = new Map<string, Entry>();
  /** Longest asleep first. */
  readonly #dormant = new Map<string, Entry>();
  readonly #listeners: RoomListener[] = [(roomId, event) => this.#noteEvent(roomId, event)];
  /** Rooms on their way out of memory. Their files are still being written. */
  readonly #stopping = new Map<Promise<void>, string>();
  readonly #deleting = new Set<string>();
  readonly #stored: StoredRooms | undefined;
  readonly #reading = new Map<string, Promise<Closing | undefined>>();
  readonly #shutdown = new AbortController();

  constructor(services: RoomServices, parts: RegistryParts) {
    super();
    this.#services = services;
    this.#parts = parts;
    const { replayStore } = services.settings;
    this.#stored = replayStore === undefined ? undefined : new StoredRooms(replayStore, services.settings);
  }

  /** What the server's own agent takes in a prompt. Until it has run, what every known agent does. */
  get promptCapabilities(): unknown {
    const { agent } = this.#services.settings;
    const told = this.#allInMemory.find(({ context, agentInfo }) => context.agent === agent && agentInfo)?.agentInfo;
    if (told) return fieldsOf(told.agentCapabilities).promptCapabilities;
    return agent?.profile ? { image: true, embeddedContext: true } : {};
  }

  live(roomId: string): Room | undefined {
    return this.#live.get(roomId)?.room;
  }

  /** Live or dormant. */
  inMemory(roomId: string): Room | undefined {
    return (this.#live.get(roomId) ?? this.#dormant.get(roomId))?.room;
  }

  has(roomId: string): boolean {
    return this.#parts.records.all.has(roomId) && !this.#deleting.has(roomId);
  }

  activityOf(roomId: string): RoomActivity {
    return this.live(roomId)?.activity ?? DORMANT;
  }

  /** Listeners run in the order in which they were added. */
  listen(listener: RoomListener): void {
    this.#listeners.push(listener);
  }

  /** Lists the stored rooms at start-up, and reads the latest few, so that damage to those is reported then. */
  async restore(roomIds: readonly string[]): Promise<void> {
    const { cwd, limits } = this.#services.settings;
    const kept = roomIds.filter((roomId) => this.#parts.records.load(roomId, cwd));
    for (const roomId of this.#stored?.chooseToRead(kept.slice(-limits.maxDormantRooms)) ?? []) {
      const room = this.#create(roomId);
      if (!(room instanceof Room)) continue;
      this.#dormant.set(roomId, { room, quotaKey: undefined });
      await room.rest();
    }
  }

  /**
   * Brings a room from the store into memory without holding up the others. It resolves to why it could not.
   * Undefined when there is nothing to wait for. `open` works without it, but then reads the room in one go.
   */
  read(roomId: string): Promise<Closing | undefined> | undefined {
    if (!this.#stored || this.inMemory(roomId) || !this.has(roomId)) return undefined;
    const reading =
      this.#reading.get(roomId) ?? this.#read(this.#stored, roomId).finally(() => this.#reading.delete(roomId));
    this.#reading.set(roomId, reading);
    return reading;
  }

  /** Records a room, or replaces its record. Throws when that cannot be stored. */
  put(roomId: string, record: RoomRecord): void {
    this.#parts.records.save(roomId, record);
    this.emit('changed', roomId);
  }

  /** The room, woken or created if need be. The caller must join it at once. */
  open(roomId: string, identity: Identity): Room | Closing {
    const live = this.#live.get(roomId);
    if (live) return live.room;
    if (this.#deleting.has(roomId) || (isCreatedRoom(roomId) && !this.has(roomId))) return ROOM_DELETED;
    const { maxRooms } = this.#services.settings.limits;
    const quotaKey = quotaKeyOf(identity);
    // Others must not be able to shut an admin out, so only admins' own rooms count against an admin.
    const counted = [...this.#live.values()].filter((entry) => quotaKey !== undefined || entry.quotaKey === undefined);
    if (counted.length >= maxRooms) {
      return {
        code: CLOSE.atCapacity,
        reason: `The server has its ${maxRooms} live rooms (--max-rooms). Try again later.`,
      };
    }
    if (charged(this.#live, quotaKey).length >= shareOf(maxRooms)) {
      return {
        code: CLOSE.atCapacity,
        reason: `One credential may keep ${shareOf(maxRooms)} rooms live (half of --max-rooms). Leave one.`,
      };
    }
    try {
      const room = this.#dormant.get(roomId)?.room ?? this.#create(roomId, identity);
      if (!(room instanceof Room)) return room;
      this.#dormant.delete(roomId);
      this.#live.set(roomId, { room, quotaKey });
      return room;
    } catch (error) {
      this.#services.log.error({ room: roomId }, messageOf(error));
      return HISTORY_UNREADABLE;
    }
  }

  /** Closes the room, and removes all that is stored of it. */
  async delete(roomId: string): Promise<void> {
    const room = this.inMemory(roomId);
    this.#deleting.add(roomId);
    try {
      room?.dismiss(() => true, ROOM_DELETED);
      if (room) this.#drop(room);
      await Promise.all([this.#reading.get(roomId), this.#stopped(roomId)]);
      this.#parts.records.delete(roomId);
      this.#stored?.forget(roomId);
    } finally {
      this.#deleting.delete(roomId);
      this.emit('changed', roomId);
    }
  }

  /** Deletes a thread that was never prompted and that nobody is in. True when the room was one. */
  dropUnusedDraft(roomId: string): boolean {
    const room = this.live(roomId);
    const isInUse = room !== undefined && (room.isBusy || room.roster.actors.length > 0);
    if (isInUse || !this.has(roomId) || !this.#parts.records.all.get(roomId)?.isDraft) return false;
    this.delete(roomId).catch((error: unknown) => this.#services.log.error({ room: roomId }, messageOf(error)));
    return true;
  }

  /** Call when the project of any room may have changed. */
  recheckEntry(): void {
    for (const [roomId, { room }] of this.#live) {
      room.dismiss((identity) => !this.#parts.placement.mayEnter(identity, roomId), NO_LONGER_OPEN);
    }
  }

  recheckCredentials(): void {
    for (const { room } of this.#live.values()) room.recheckCredentials();
  }

  report(): RoomsReport {
    const dormantRooms = [...this.#dormant.values()].map(({ room }) => {
      const { roomId, cachedSessionId, replayLogLen, lastExit, warnings } = room.report();
      return { roomId, cachedSessionId, replayLogLen, lastExit, warnings };
    });
    return {
      rooms: [...this.#live.values()].map(({ room }) => room.report()),
      roomCount: this.#live.size,
      dormantRooms: [...(this.#stored?.dormant ?? []), ...dormantRooms].slice(
        -this.#services.settings.limits.maxDormantRooms,
      ),
    };
  }

  async stop(): Promise<void> {
    const { records } = this.#parts;
    this.#shutdown.abort();
    await Promise.all([...this.#allInMemory.map((room) => room.stop()), ...this.#stopping.keys()]);
    for (const [roomId, { isDraft }] of records.all) if (isDraft) records.delete(roomId);
    records.flush();
  }

  get #allInMemory(): Room[] {
    return [...this.#live.values(), ...this.#dormant.values()].map(({ room }) => room);
  }

  async #read(stored: StoredRooms, roomId: string): Promise<Closing | undefined> {
    const { signal } = this.#shutdown;
    try {
      await this.#stopped(roomId);
      const read = await stored.read(roomId, signal);
      if (!this.has(roomId)) return ROOM_DELETED;
      if (this.inMemory(roomId)) return undefined;
      const room = this.#create(roomId, undefined, read);
      if (!(room instanceof Room)) return room;
      const { maxDormantRooms } = this.#services.settings.limits;
      if (this.#dormant.size >= maxDormantRooms) this.#forgetOneOf([...this.#dormant.values()]);
      this.#dormant.set(roomId, { room, quotaKey: undefined });
      await room.rest();
      return undefined;
    } catch (error) {
      if (!signal.aborted) this.#services.log.error({ room: roomId }, messageOf(error));
      return HISTORY_UNREADABLE;
    }
  }

  /** Resolves once an earlier life of the room has written its files. */
  #stopped(roomId: string): Promise<unknown> {
    return Promise.all([...this.#stopping].flatMap(([stopping, id]) => (id === roomId ? stopping : [])));
  }

  #create(roomId: string, opener?: Identity, read?: StoredRoom): Room | Closing {
    const setup = setUpRoom(this.#services, this.#parts, roomId, opener);
    if ('code' in setup) return setup;
    const { record, ...own } = setup;
    const context: RoomContext = {
      ...this.#services,
      ...own,
      roomId,
      log: this.#services.log.child({ room: roomId }),
      stored: (bytes) => void this.emit('stored', bytes),
      emit: (event) => {
        for (const listener of this.#listeners) listener(roomId, event);
      },
    };
    const hooks: RoomHooks = {
      dormant: () => this.#putToSleep(roomId),
      liveSession: (sessionId) => this.#liveSession(sessionId, roomId),
    };
    const room = new Room(context, hooks, read);
    this.#stored?.forget(roomId);
    this.#parts.records.set(roomId, record);
    return room;
  }

  #noteEvent(roomId: string, event: RoomEvent): void {
    const { records } = this.#parts;
    const before = records.all.get(roomId);
    const record = before && recordAfter(before, event);
    if (record) {
      const hasMoved = record.cwd !== before.cwd;
      records.saveSoon(roomId, record, !hasMoved && event.type !== 'titled');
      // Who may read what follows depends on it.
      if (hasMoved) records.flush();
      if (hasMoved) this.recheckEntry();
    }
    if (record || event.type === 'activity_changed' || event.type === 'permission_voted') this.emit('changed', roomId);
  }

  #putToSleep(roomId: string): void {
    const entry = this.#live.get(roomId);
    if (!entry) return;
    this.#live.delete(roomId);
    this.#dormant.set(roomId, entry);
    if (this.dropUnusedDraft(roomId)) return;
    const { maxDormantRooms } = this.#services.settings.limits;
    const own = charged(this.#dormant, entry.quotaKey);
    if (own.length > shareOf(maxDormantRooms)) this.#forgetOneOf(own);
    else if (this.#dormant.size > maxDormantRooms) this.#forgetOneOf([...this.#dormant.values()]);
  }

  #forgetOneOf(entries: Entry[]): void {
    const room = (entries.find(({ room }) => !room.hasConversation) ?? entries[0])?.room;
    if (!room) return;
    this.#services.log.info({ room: room.id }, 'dropping a dormant room from memory (--max-dormant-rooms)');
    this.#drop(room);
    if (!this.#parts.records.release(room.id)) this.emit('changed', room.id);
  }

  #drop(room: Room): void {
    this.#live.delete(room.id);
    this.#dormant.delete(room.id);
    const stopping = room.stop().finally(() => this.#stopping.delete(stopping));
    this.#stopping.set(stopping, room.id);
  }

  /** Some agents number their sessions from one in every process, so the asker's own room is tried first. */
  #liveSession(sessionId: string, askingRoomId: string): JsonObject | undefined {
    const rooms = [this.#live.get(askingRoomId), ...this.#live.values()].map((entry) => entry?.room);
    const report = rooms.find((room) => room?.session.publicId === sessionId)?.report();
    if (!report) return undefined;
    const { roomId, subscribers, drivingSubscriber } = report;
    return { roomId, subscriberCount: subscribers.length, drivingSubscriber: drivingSubscriber ?? undefined };
  }
}

function charged(rooms: Map<string, Entry>, quotaKey: string | undefined): Entry[] {
  return quotaKey === undefined ? [] : [...rooms.values()].filter((entry) => entry.quotaKey === quotaKey);
}
