// Starts a conversation. Every choice has a default, so one press is enough.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ProjectList } from '../../protocol/rooms.js';
import { fragmentFor } from '../access/address.js';
import { useTask } from '../hooks/use-task.js';
import type { RoomFeed } from '../net/room-feed.js';
import { label } from '../text/hidden.js';
import { Problem } from '../views/access/gate.js';
import { SavedSessions } from './saved-sessions.js';
import { Sheet } from './sheet.js';

interface Props {
  feed: RoomFeed;
  offer: ProjectList;
  project: string;
  /** Present for an admin, who may pick up the agent's saved sessions. */
  adminToken: string | undefined;
  onClose(): void;
}

export function NewRoom({
  feed,
  offer: { projects, agents },
  project: first,
  adminToken,
  onClose,
}: Props): JSX.Element {
  const [project, setProject] = useState(first);
  const [agent, setAgent] = useState(agents[0]);
  const [isPickingUp, setPickingUp] = useState(false);
  const { isRunning, problem, run } = useTask();
  const path = projects.find(({ name }) => name === project)?.path ?? '';
  const create = (params: object): void =>
    void run(async () => {
      const { room } = await feed.request<{ room: string }>('rooms.create', { project, agent, ...params });
      location.hash = fragmentFor(room);
    });
  return (
    <Sheet
      title={isPickingUp ? 'Pick up a saved session' : 'New conversation'}
      onSubmit={(fields) => isPickingUp || create({ worktree: fields.has('worktree') })}
      onClose={onClose}
    >
      <Choice name="Project" options={projects.map(({ name }) => name)} value={project} onChange={setProject} />
      <Choice name="Agent" options={agents} value={agent} onChange={setAgent} />
      {isPickingUp && adminToken !== undefined ? (
        <SavedSessions
          key={`${agent} ${path}`}
          path={path}
          agent={agent ?? ''}
          token={adminToken}
          isBusy={isRunning}
          onPick={create}
        />
      ) : (
        <>
          <label class="tick">
            <input type="checkbox" name="worktree" />
            <span>
              Use a new git worktree
              <span class="standing">Its own checkout and branch, apart from other conversations</span>
            </span>
          </label>
          <button type="submit" class="button primary" disabled={isRunning}>
            {isRunning ? 'Starting…' : 'Start'}
          </button>
        </>
      )}
      <Problem text={problem} />
      {adminToken !== undefined && (
        <button type="button" class="link" onClick={() => setPickingUp(!isPickingUp)}>
          {isPickingUp ? 'Start a new one instead' : 'Pick up a saved session'}
        </button>
      )}
    </Sheet>
  );
}

interface ChoiceProps {
  name: string;
  options: readonly string[];
  value: string | undefined;
  onChange(value: string): void;
}

function Choice({ name, options, value, onChange }: ChoiceProps): JSX.Element {
  return (
    <fieldset class="pills">
      <legend>{name}</legend>
      {options.map((option) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          <bdi class="ellipsis">{label(option)}</bdi>
        </label>
      ))}
    </fieldset>
  );
}
