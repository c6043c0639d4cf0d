// The server's log: JSON lines on stderr, or readable text on a terminal.
import { type DestinationStream, type Logger, pino } from 'pino';
import { printable } from './printable.js';
import type { Redactor } from './redactor.js';

export type { Logger };

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

// Past this, a reader of stderr that has stalled loses lines instead of growing the server.
const MOST_BUFFERED_BYTES = 4 * 1024 * 1024;

export async function createLogger(level: LogLevel, redactor: Redactor): Promise<Logger> {
  const format = process.stderr.isTTY ? await terminalFormat() : (line: string): string => line;
  const destination: DestinationStream = {
    write(line: string): void {
      if (process.stderr.writableLength < MOST_BUFFERED_BYTES) process.stderr.write(format(redactor.mask(line)));
    },
  };
  return pino({ level, base: null }, destination);
}

async function terminalFormat(): Promise<(line: string) => string> {
  const { prettyFactory } = await import('pino-pretty');
  const pretty = prettyFactory({ singleLine: true, translateTime: 'SYS:HH:MM:ss' });
  const tame = (_key: string, value: unknown): unknown => (typeof value === 'string' ? printable(value) : value);
  return (line) => pretty(JSON.parse(line, tame));
}
