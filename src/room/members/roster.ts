// Who is in a room, and which peer ids are whose.
import { randomBytes } from 'node:crypto';
import { covers } from '../../access/scopes.js';
import { Block, Kind, type Slice, wholeBlock } from '../../history/log/block.js';
import type { Transcript } from '../../history/transcript.js';
import { CLOSE, type Closing } from '../../protocol/errors.js';
import type { Actor, LoggedEvents } from '../../protocol/events.js';
import { makeNotification } from '../../protocol/notification.js';
import type { Sender } from '../../transport/transport.js';
import type { RoomContext } from '../context.js';
import { type JoinOptions, Member, type MemberClient } from './member.js';
import { UsedIds } from './used-ids.js';

export class Roster {
  readonly #context: RoomContext;
  readonly #transcript: Transcript;
  readonly #present = new Map<string, { member: Member; seq: number; time: number }>();
  readonly #usedIds: UsedIds;

  constructor(context: RoomContext, transcript: Transcript) {
    this.#context = context;
    this.#transcript = transcript;
    this.#usedIds = new UsedIds((name) => context.credentials.isValidName(name));
  }

  get size(): number {
    return this.#present.size;
  }

  get members(): Member[] {
    return Array.from(this.#present.values(), ({ member }) => member);
  }

  get actors(): Actor[] {
    return [...this.#present.values()].map(({ member }) => member.actor);
  }

  /** Frees the peer id that a newcomer asks for, or says why it cannot have it. */
  claim({ peerId, grant: { identity } }: JoinOptions): Closing | undefined {
    if (peerId === undefined) return undefined;
    const { credentials } = this.#context;
    const holder = this.#present.get(peerId)?.member;
    // Without tokens everyone has the same name, which proves nothing.
    const isOwn = holder?.identity.name === identity.name && credentials.isValidName(identity.name);
    // A session token that was narrowed has its parent's name, but must not throw its parent out.
    if (holder && !(isOwn && covers(identity, holder.identity)))
      return { code: CLOSE.peerIdInUse, reason: 'That peer_id is in use in this room. Choose another.' };
    if (peerId !== identity.name && this.#usedIds.belongsToAnother(peerId, identity.name)) {
      return { code: CLOSE.peerIdInUse, reason: 'That peer_id belongs to another credential. Choose another.' };
    }
    holder?.close({ code: CLOSE.peerIdInUse, reason: 'Replaced by a newer connection with the same peer_id.' });
    return undefined;
  }

  add(options: JoinOptions, sender: Sender, client: MemberClient): Member {
    const { fanout, history } = this.#transcript;
    const peerId = options.peerId ?? `sub-${randomBytes(4).toString('hex')}`;
    const member = new Member(options, peerId, fanout.open(sender), client);
    this.#present.set(peerId, { member, seq: history.log.nextSeq, time: Date.now() });
    this.#usedIds.add(peerId, member.identity.name);
    this.#announce('peer_joined', member.actor);
    return member;
  }

  /** False when it had left already. */
  remove(member: Member): boolean {
    const { peerId } = member.actor;
    if (this.#present.get(peerId)?.member !== member) return false;
    member.isLeaving = true;
    this.#present.delete(peerId);
    this.#transcript.fanout.remove(member.outbox);
    this.#announce('peer_left', { peerId });
    return true;
  }

  /** The `peer_joined` of those present who came before `seq`, for a replay that starts there. */
  arrivalsBefore(seq: number): Slice[] {
    const { segment } = this.#transcript.history.log.tail;
    return [...this.#present.values()]
      .filter((arrival) => arrival.seq < seq)
      .map(({ member, seq, time }) => {
        const joined = makeNotification('amux/peer_joined', { roomId: this.#context.roomId, ...member.actor });
        return wholeBlock(Block.of(joined, Kind.presence, seq, time, segment));
      });
  }

  #announce<Name extends 'peer_joined' | 'peer_left'>(name: Name, params: LoggedEvents[Name]): void {
    const { fanout, history } = this.#transcript;
    const before = history.log.position;
    this.#transcript.record(name, params);
    fanout.allowDelay(history.log.position - before);
  }
}
