// A real agent cannot be made to die at a chosen point of a listing, so the listings are made up.
import { expect, test, vi } from 'vitest';
import { listProcesses } from '../../src/agent/process/process-list.js';
import { ProcessTree } from '../../src/agent/process/process-tree.js';

vi.mock('../../src/agent/process/process-list.js', () => ({ listProcesses: vi.fn(), hasInherited: async () => true }));

const agent = { pid: 10, parent: 2, group: 10, key: 'agent' };
const orphan = { pid: 11, parent: 1, group: 11, key: 'orphan' };

test.each([
  ['is spared if the agent lives on', [agent, orphan], false],
  ['is ended if the agent died while processes were listed', [orphan], true],
])('a process that has left the tree %s', async (_, later, isMember) => {
  listProcesses.mockReset().mockResolvedValueOnce([agent, orphan]).mockResolvedValue(later);
  const tree = new ProcessTree(agent.pid, 'MARKER=1');
  await tree.refresh();
  expect(tree.members.includes(orphan)).toBe(isMember);
});
