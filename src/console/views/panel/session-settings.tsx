// The mode, the model and a fresh start, each for those who may change it.
import type { JSX } from 'preact';
import { MODEL_CATEGORIES } from '../../../access/matrix.js';
import type { RoomClient } from '../../room-client.js';
import { label } from '../../text/hidden.js';
import { Section } from './section.js';

const WARNING = 'Start a new session for everyone in this room? The agent will forget this conversation.';

export function SessionSettings({ client, agent }: { client: RoomClient; agent?: string | null }): JSX.Element | null {
  const { room, isLive } = client;
  const isAdmin = room.may('administer');
  const settings = room.settings.all.filter(
    ({ category }) => isAdmin || (room.may('chooseModel') && MODEL_CATEGORIES.includes(category)),
  );
  if (!isAdmin && settings.length === 0) return null;
  return (
    <Section title="Session" tally={label(agent ?? '')}>
      {settings.map((setting) => (
        <label class="field" key={setting.configId ?? setting.category}>
          <span>{label(setting.name)}</span>
          <select
            aria-label={label(setting.name)}
            value={setting.value}
            disabled={!isLive}
            onChange={({ currentTarget }) => client.choose(setting, currentTarget.value)}
          >
            {setting.choices.map(({ value, name }) => (
              <option value={value}>{label(name)}</option>
            ))}
          </select>
        </label>
      ))}
      {!room.hasSession && <p class="standing">The agent lists its modes once a session has started.</p>}
      {isAdmin && (
        <button
          type="button"
          class="button"
          disabled={!isLive || room.turn !== undefined}
          onClick={() => (!room.hasSession || confirm(WARNING)) && client.control('new_session')}
        >
          {room.hasSession ? 'New session' : 'Start a session'}
        </button>
      )}
    </Section>
  );
}
