// What Linux knows about a running process.
import { readdirSync, readFileSync } from 'node:fs';

/** Resident memory now and at its highest, in bytes. */
export function memoryOf(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const bytes = (field) => Number(status.match(new RegExp(`^${field}:\\s*(\\d+) kB`, 'm'))[1]) * 1024;
  return { resident: bytes('VmRSS'), peak: bytes('VmHWM') };
}

/** The time that its threads have spent on a processor, in the kernel too. */
export function cpuSeconds(pid) {
  const nanoseconds = (thread) => Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread), 0) / 1e9;
}
