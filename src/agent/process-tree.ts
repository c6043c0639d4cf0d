// Finds the processes that an agent started. Tools run in process groups of their own, so a group signal misses them.
import { execFile } from 'node:child_process';
import { readdir, readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  /** Tells a process from a later one that was given the same pid. */
  started: string;
}

/** Every running process. Zombies are left out, since nothing more can be done to them. */
export function listProcesses(): Promise<ProcessEntry[]> {
  return process.platform === 'linux' ? listFromProc() : listFromPs();
}

/** The processes for which `isRoot` holds, and everything below them. */
export function withDescendants(all: ProcessEntry[], isRoot: (entry: ProcessEntry) => boolean): ProcessEntry[] {
  const found = new Set(all.filter(isRoot));
  for (const { pid } of found) {
    for (const entry of all) if (entry.parent === pid) found.add(entry);
  }
  return [...found];
}

/** The processes that inherited `variable` (as NAME=VALUE). Only Linux can tell. */
export async function inheritorsOf(variable: string, all: ProcessEntry[]): Promise<ProcessEntry[]> {
  const found: ProcessEntry[] = [];
  for (const entry of all) {
    if ((await readProc(entry.pid, 'environ')).split('\0').includes(variable)) found.push(entry);
  }
  return found;
}

async function listFromProc(): Promise<ProcessEntry[]> {
  const entries: ProcessEntry[] = [];
  for (const pid of (await readdir('/proc')).map(Number).filter(Number.isInteger)) {
    const stat = await readProc(pid, 'stat');
    // The name before these fields may itself hold spaces and brackets.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, parent, group] = fields;
    if (state && state !== 'Z')
      entries.push({ pid, parent: Number(parent), group: Number(group), started: fields[19] ?? '' });
  }
  return entries;
}

function readProc(pid: number, file: string): Promise<string> {
  return readFile(`/proc/${pid}/${file}`, 'latin1').catch(() => '');
}

async function listFromPs(): Promise<ProcessEntry[]> {
  const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid=,pgid=,stat=,lstart=']);
  return stdout.split('\n').flatMap((line) => {
    const [pid, parent, group, state, ...started] = line.trim().split(/\s+/);
    if (!state || state.startsWith('Z')) return [];
    return [{ pid: Number(pid), parent: Number(parent), group: Number(group), started: started.join(' ') }];
  });
}
