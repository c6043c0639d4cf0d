// The processes that an agent started. Tools run in process groups of their own, so a group signal misses them.
import { hasInherited, listProcesses, type ProcessEntry } from './process-list.js';

const READS_AT_ONCE = 64;

export class ProcessTree {
  /** As of the last `refresh`, the agent included. */
  members: ProcessEntry[] = [];
  readonly #agentPid: number | undefined;
  readonly #marker: string;
  readonly #examined = new Set<string>();
  /** What had left a living agent's tree on its own, such as a browser that it opened for a sign-in. */
  readonly #daemons = new Set<string>();

  /** `marker` is a NAME=VALUE that only this agent's descendants have in their environment. */
  constructor(agentPid: number | undefined, marker: string) {
    this.#agentPid = agentPid;
    this.#marker = marker;
  }

  async refresh(): Promise<void> {
    const all = await listProcesses().catch(() => []);
    const isFirstLook = this.#examined.size === 0;
    const known = new Set(this.members.map(({ key }) => key));
    const linked = withDescendants(all, ({ group, key }) => group === this.#agentPid || known.has(key));
    // Once its parent has exited, only the marker leads to a process.
    const strays = await this.#newlyMarked(all);
    const hasAgent = (entries: ProcessEntry[]): boolean => entries.some(({ pid }) => pid === this.#agentPid);
    const unlinked = isFirstLook && hasAgent(linked) ? strays.filter((entry) => !linked.includes(entry)) : [];
    // A listing takes time. An agent that dies during it is listed beside tools that it has already orphaned.
    if (unlinked.length > 0 && hasAgent(await listProcesses().catch(() => all))) {
      for (const { key } of unlinked) this.#daemons.add(key);
    }
    const spared = withDescendants(all, ({ key }) => this.#daemons.has(key));
    const roots = new Set([...linked, ...strays.filter((entry) => !spared.includes(entry))]);
    this.members = withDescendants(all, (entry) => roots.has(entry));
  }

  async #newlyMarked(all: ProcessEntry[]): Promise<ProcessEntry[]> {
    const unseen = all.filter(({ key }) => !this.#examined.has(key));
    const marked: ProcessEntry[] = [];
    for (let start = 0; start < unseen.length; start += READS_AT_ONCE) {
      const reads = unseen.slice(start, start + READS_AT_ONCE).map(async (entry) => {
        this.#examined.add(entry.key);
        if (await hasInherited(entry.pid, this.#marker)) marked.push(entry);
      });
      await Promise.all(reads);
    }
    return marked;
  }
}

/** The processes for which `isRoot` holds, and everything below them. */
function withDescendants(all: ProcessEntry[], isRoot: (entry: ProcessEntry) => boolean): ProcessEntry[] {
  const found = new Set(all.filter(isRoot));
  for (const { pid } of found) {
    for (const entry of all) if (entry.parent === pid) found.add(entry);
  }
  return [...found];
}
