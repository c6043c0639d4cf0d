// One agent child process, from spawn to the end of its last descendant.
import { randomUUID } from 'node:crypto';
import type { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import type { AgentCommand } from './command.js';
import { inheritorsOf, listProcesses, type ProcessEntry, withDescendants } from './process-tree.js';

export interface AgentExit {
  exitCode: number | null;
  signal: string | null;
  /** Set when the command could not be started at all. */
  spawnError?: string;
}

// Descendants inherit this, which is how they are found once a crashed agent no longer links them.
const MARKER = 'AMUX_AGENT_ID';
const EOF_GRACE_MS = 500;
const SIGTERM_GRACE_MS = 2500;
const SIGKILL_GRACE_MS = 1000;
const POLL_MS = 25;
// A descendant that inherited stdout keeps it open after the agent is gone.
const DRAIN_GRACE_MS = 250;

export class AgentProcess {
  readonly pid: number | undefined;
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly stderr: Readable;
  /** Settles when the process has ended and what it wrote has been read. */
  readonly exited: Promise<AgentExit>;
  readonly #marker = randomUUID();
  #hasExited = false;
  #stopping: Promise<void> | undefined;

  constructor({ command, args = [], env }: AgentCommand, cwd: string, inherited: NodeJS.ProcessEnv) {
    const child = execa(command, args, {
      cwd,
      env: { ...inherited, ...env, [MARKER]: this.#marker },
      extendEnv: false,
      // Its own process group keeps a terminal's Ctrl-C from reaching it before amux has noted its descendants.
      detached: true,
      buffer: false,
      encoding: 'buffer',
      reject: false,
    });
    this.pid = child.pid;
    this.stdin = child.stdin;
    this.stdout = child.stdout;
    this.stderr = child.stderr;
    // Writing to a dead agent fails, and its exit already reports that.
    this.stdin.on('error', () => {});
    const drained = new Promise<void>((resolve) => this.stdout.once('close', resolve));
    this.exited = new Promise((resolve) => {
      child.once('exit', (exitCode, signal) => {
        this.#hasExited = true;
        this.stdout.resume();
        void Promise.race([drained, sleep(DRAIN_GRACE_MS)]).then(() => resolve({ exitCode, signal }));
      });
      if (child.pid !== undefined) return;
      void child.then(({ originalMessage }) => resolve({ exitCode: null, signal: null, spawnError: originalMessage }));
    });
  }

  /** Ends the agent and all that it started, within five seconds. Also cleans up after one that died. */
  stop(): Promise<void> {
    this.#stopping ??= this.#stop();
    return this.#stopping;
  }

  async #stop(): Promise<void> {
    let tree: ProcessEntry[] = [];
    // Descendants are noted first: once the agent exits they have no parent to be found by.
    const refresh = async (): Promise<void> => {
      const all = await listProcesses().catch(() => []);
      const known = tree.length === 0 && this.#hasExited ? await inheritorsOf(`${MARKER}=${this.#marker}`, all) : tree;
      const isKnown = (entry: ProcessEntry): boolean =>
        known.some(({ pid, started }) => pid === entry.pid && started === entry.started);
      tree = withDescendants(all, (entry) => entry.group === this.pid || isKnown(entry));
    };
    const waitUntil = async (isDone: () => boolean, milliseconds: number): Promise<void> => {
      for (const deadline = Date.now() + milliseconds; !isDone() && Date.now() < deadline; await refresh()) {
        await sleep(POLL_MS);
      }
    };
    await refresh();
    this.stdin.end();
    this.stdout.resume();
    await waitUntil(() => this.#hasExited || tree.length === 0, EOF_GRACE_MS);
    for (const [signal, grace] of [
      ['SIGTERM', SIGTERM_GRACE_MS],
      ['SIGKILL', SIGKILL_GRACE_MS],
    ] as const) {
      if (this.pid !== undefined && !this.#hasExited) kill(this.pid, signal);
      for (const { pid } of tree) if (pid !== this.pid) kill(pid, signal);
      await waitUntil(() => tree.length === 0, grace);
    }
    for (const stream of [this.stdin, this.stdout, this.stderr]) stream.destroy();
    // Its open requests must have failed before a successor starts, but a process stuck in the kernel never exits.
    await Promise.race([this.exited, sleep(DRAIN_GRACE_MS * 2, undefined, { ref: false })]);
  }
}

function kill(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended already, or belongs to another user.
  }
}
