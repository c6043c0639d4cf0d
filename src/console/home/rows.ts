// A room's row in plain words, and the order of rows.
import type { RoomRow } from '../../protocol/rooms.js';
import { commandInTitle } from '../model/hermes.js';
import { nameOf } from '../model/wording.js';
import { label } from '../text/hidden.js';
import { shortTitle } from '../text/paths.js';

// A row does not say whether its subject is a command, which stays as written. These are how file tools are titled.
const FILE_TITLE = /^(?:Read|Edit|Write|[\w ()]+:) \//;
const URGENCY = { waiting: 1, working: 2, idle: 3, dormant: 3 };

/** Whether amux made the id up, so that it tells a reader nothing. */
export function isUnnamed(room: string): boolean {
  return /^(?:r-[0-9a-f]{12}$|guest-)/.test(room);
}

export function titleOf({ room, title }: Pick<RoomRow, 'room' | 'title'>): string {
  if (title) return label(title);
  if (!isUnnamed(room)) return room;
  return room.startsWith('guest-') ? 'Guest conversation' : 'New conversation';
}

/** The name that people gave the room, where a title has taken its place. */
export function asideOf({ room, title }: Pick<RoomRow, 'room' | 'title'>): string | undefined {
  return title && !isUnnamed(room) ? room : undefined;
}

export function stateOf({ state, request, waiting, waiting_for_you: own }: RoomRow): string {
  if (state === 'working') return 'Working';
  if (state !== 'waiting') return 'Idle';
  if (own) return `${own} waiting for you`;
  const wanted = request?.kind === 'question' ? 'Waiting for an answer' : 'Waiting for an approver';
  return waiting > 1 ? `${wanted} (${waiting})` : wanted;
}

/** What is asked, or else what runs, as the room's own page names it. */
export function subjectOf({ request, turn, cwd }: RoomRow): string | undefined {
  const text = request ? request.summary : turn?.tool;
  if (!text || request?.kind === 'question') return text;
  return commandInTitle(text) ?? (FILE_TITLE.test(text) ? shortTitle(text, cwd) : text);
}

export function authorOf({ turn }: RoomRow): string | undefined {
  return turn && nameOf(turn.author);
}

/** What waits for this person comes first, then what waits for others, then what works. Ties keep their order. */
export function byUrgency(rows: readonly RoomRow[]): RoomRow[] {
  const rank = (row: RoomRow): number => (row.waiting_for_you ? 0 : URGENCY[row.state]);
  return [...rows].sort((a, b) => rank(a) - rank(b));
}

export function waitingIn(rows: readonly RoomRow[]): { approvals: number; questions: number } {
  const waiting = { approvals: 0, questions: 0 };
  for (const { request, waiting_for_you: own = 0 } of rows)
    waiting[request?.kind === 'question' ? 'questions' : 'approvals'] += own;
  return waiting;
}

/** Every word of the query has to be somewhere in the row, whatever its case and accents. */
export function matches(row: RoomRow, query: string): boolean {
  const fold = (text: string): string => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const text = fold([titleOf(row), asideOf(row), row.project, row.agent, authorOf(row)].join(' '));
  return fold(query)
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export function ageOf(time: number, now: number): string {
  const minutes = Math.floor((now - time) / 60_000);
  if (minutes < 1) return 'now';
  if (minutes < 60) return `${minutes} min`;
  return minutes < 24 * 60 ? `${Math.floor(minutes / 60)} h` : `${Math.floor(minutes / (24 * 60))} d`;
}
