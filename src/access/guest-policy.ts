// Which tools may run for an identity. Pure: the clock is an argument.
import type { GuestScope, Identity } from './identity.js';

export const TOOL_CATEGORIES: readonly string[] = [
  'shell',
  'read',
  'edit',
  'delete',
  'move',
  'search',
  'think',
  'fetch',
  'switch_mode',
  'other',
];

export interface Tool {
  /** `shell` for anything that carries a command, and otherwise the ACP kind. */
  readonly category: string;
  readonly name?: string;
}

/** Why the tool may not run, or undefined when it may. No identity means anonymous. */
export function toolProblem(identity: Identity | undefined, tool: Tool, now: number): string | undefined {
  if (identity && identity.role !== 'guest') return undefined;
  if (!identity?.guest) return 'Guest access has ended';
  if (now >= identity.guest.expiresAt) return 'Guest access has expired';
  return isInScope(identity.guest, tool) ? undefined : `Tool '${tool.name ?? tool.category}' not in guest scope`;
}

function isInScope({ allowedTools }: GuestScope, tool: Tool): boolean {
  const category = tool.category.toLowerCase();
  const name = tool.name?.toLowerCase();
  const matching = ['*', category];
  if (name !== undefined) {
    matching.push(`${category}:${name}`);
    // A command stays a command whatever it is called, and the model can write an edit's name.
    const isFixed = category === 'shell' || category === 'edit';
    const claimed = [name, name.split(':')[0] ?? name];
    matching.push(...claimed.filter((word) => !isFixed || !TOOL_CATEGORIES.includes(word)));
  }
  return allowedTools.some((pattern) => matching.includes(pattern.toLowerCase()));
}
