// The sessions that an agent has saved in a directory, such as those begun in its terminal.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import { fragmentFor } from '../access/address.js';
import { useTask } from '../hooks/use-task.js';
import { get } from '../net/http.js';
import { label } from '../text/hidden.js';
import { Problem } from '../views/access/gate.js';
import { ageOf } from './rows.js';

// An agent has to start before it can answer.
const TIMEOUT_MS = 120_000;
const LONGEST_TITLE = 80;

interface Saved {
  readonly id: string;
  readonly title: string | undefined;
  /** NaN when the agent gave none. */
  readonly time: number;
  /** The room that has it already. Two agents must not write to one session. */
  readonly room: string | undefined;
}

interface Page {
  readonly sessions: readonly Saved[];
  readonly nextCursor: string | undefined;
}

interface Props {
  path: string;
  agent: string;
  token: string;
  isBusy: boolean;
  onPick(params: { session_id: string; title?: string }): void;
}

export function SavedSessions({ path, agent, token, isBusy, onPick }: Props): JSX.Element {
  const [listed, setListed] = useState<Page>();
  const { isRunning, problem, run } = useTask();
  const { sessions = [], nextCursor } = listed ?? {};
  const fetchMore = (): void =>
    void run(async () => {
      const page = await fetchSaved({ cwd: path, agent, ...(nextCursor && { cursor: nextCursor }) }, token);
      // A session that was used meanwhile moves the others along.
      const unseen = page.sessions.filter(({ id }) => !sessions.some((session) => session.id === id));
      setListed({ ...page, sessions: [...sessions, ...unseen] });
    });
  useEffect(fetchMore, []);
  if (problem && !listed) return <Problem text={problem} />;
  if (isBusy || (sessions.length === 0 && !nextCursor)) {
    const text = listed ? 'The agent has saved no session in this project.' : 'Asking the agent…';
    return (
      <p class="nothing" role="status">
        {isBusy ? 'Loading the session…' : text}
      </p>
    );
  }
  const pick = ({ id, title, room }: Saved): void => {
    if (room) location.hash = fragmentFor(room);
    else onPick({ session_id: id, title });
  };
  return (
    <>
      <ul class="saved">
        {sessions.map((session) => (
          <li key={session.id}>
            <button type="button" class="button" onClick={() => pick(session)}>
              <bdi class="ellipsis">{label(session.title ?? session.id)}</bdi>
              <span class="tally">
                {session.room ? 'in a room' : session.time > 0 && ageOf(session.time, Date.now())}
              </span>
            </button>
          </li>
        ))}
      </ul>
      <Problem text={problem} />
      {nextCursor && (
        <button type="button" class="button" disabled={isRunning} onClick={fetchMore}>
          {isRunning ? 'Asking the agent…' : 'Show more'}
        </button>
      )}
    </>
  );
}

async function fetchSaved(query: Record<string, string>, token: string): Promise<Page> {
  const [{ sessions, nextCursor }, report] = await Promise.all([
    get<JsonObject>(`acp/sessions?${new URLSearchParams(query)}`, token, TIMEOUT_MS),
    get<Record<'rooms' | 'dormantRooms', { roomId: string; cachedSessionId: unknown }[]>>('debug/sessions', token),
  ]);
  const rooms = new Map([...report.dormantRooms, ...report.rooms].map((room) => [room.cachedSessionId, room.roomId]));
  const saved = listOf(sessions)
    .map(fieldsOf)
    .flatMap(({ sessionId: id, title, updatedAt }) => {
      if (typeof id !== 'string') return [];
      const short = [...(stringOf(title)?.trim() ?? '')].slice(0, LONGEST_TITLE).join('');
      return { id, title: short || undefined, time: Date.parse(stringOf(updatedAt) ?? ''), room: rooms.get(id) };
    })
    .sort((a, b) => (b.time || 0) - (a.time || 0));
  return { sessions: saved, nextCursor: stringOf(nextCursor) };
}
