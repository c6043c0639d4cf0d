// What a room's record and the server's settings make of it: its project, directory, agent and quorum.
import type { Identity } from '../../access/identity.js';
import { isGuestRoom } from '../../access/rooms.js';
import type { ConfiguredAgent } from '../../agent/configured-agent.js';
import { messageOf } from '../../common/errors.js';
import type { Projects } from '../../projects/projects.js';
import { CLOSE, type Closing } from '../../protocol/errors.js';
import type { RoomContext, RoomServices } from '../context.js';
import type { AgentChoices } from './agent-choices.js';
import { isHomeRoom, type Placement } from './placement.js';
import type { RoomRecord, RoomRecords } from './records.js';

export interface RegistryParts {
  readonly projects: Projects;
  readonly agents: AgentChoices;
  readonly records: RoomRecords;
  readonly placement: Placement;
}

interface Setup extends Pick<RoomContext, 'agent' | 'directory' | 'quorum'> {
  readonly record: RoomRecord;
}

const NO_AGENT: Closing = {
  code: CLOSE.agentCannotRun,
  reason: 'No agent is configured. Start amux with --agent-cmd or --agent.',
};

/** `opener` decides the project of a room that has no record yet. */
export function setUpRoom(
  services: RoomServices,
  parts: RegistryParts,
  roomId: string,
  opener?: Identity,
): Setup | Closing {
  const { projects, records, placement } = parts;
  const known = records.all.get(roomId);
  const project = (!known && opener && placement.projectForNew(roomId, opener)) || projects.default;
  const record: RoomRecord = known ?? {
    project: project === projects.default && !isHomeRoom(roomId) ? undefined : project,
    cwd: project.path,
    updatedAt: Date.now(),
  };
  const agent = agentOf(services, parts.agents, roomId, record);
  if ('code' in agent) return agent;
  // Its history must not be stored without the project that it is private to.
  if (!known && record.project) records.save(roomId, record);
  const directory = record.worktree?.cwd ?? record.project?.path ?? services.settings.cwd;
  return { record, agent, directory, quorum: () => quorumOf(services, parts, roomId) };
}

function agentOf(
  { settings, log }: RoomServices,
  agents: AgentChoices,
  roomId: string,
  { agent: name }: RoomRecord,
): ConfiguredAgent | Closing {
  if (name === undefined) return (isGuestRoom(roomId) ? settings.guestAgent : undefined) ?? settings.agent ?? NO_AGENT;
  const code = CLOSE.agentCannotRun;
  try {
    return (
      agents.entry(name) ?? { code, reason: `This room's agent "${name}" is no longer in agents.toml. Put it back.` }
    );
  } catch (error) {
    log.error({ room: roomId }, messageOf(error));
    return { code, reason: `This room's agent "${name}" cannot be started. The server's log says why.` };
  }
}

/** The highest of any project that the room works in. */
function quorumOf(
  { credentials }: RoomServices,
  { projects, records, placement }: RegistryParts,
  roomId: string,
): number {
  const record = records.all.get(roomId);
  const workedIn = record ? placement.projectsWorkedIn(record) : [undefined];
  const names = workedIn.map((project) => (project ?? record?.project ?? projects.default).name);
  return Math.max(...names.map((name) => credentials.quorumOf(roomId, name)));
}
