// What commands print.
import { printable } from '../common/printable.js';

export function print(text = ''): void {
  process.stdout.write(`${text}\n`);
}

/** For people. It stays out of whatever stdout is piped to. */
export function remark(text = ''): void {
  process.stderr.write(`${text}\n`);
}

export function printJson(value: unknown, indent = 2): void {
  // JSON.stringify leaves C1 controls and direction overrides as they are.
  const spell = (text: string): string =>
    text.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  print(JSON.stringify(value, null, indent).replace(/[\u007f-\u009f\p{Cf}\p{Zl}\p{Zp}]/gu, spell));
}

/** Aligned columns. Cells may hold text from anyone. */
export function table(rows: readonly (readonly string[])[], indent = ''): string {
  const cells = rows.map((row) => row.map(printable));
  const widthOf = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  const widths = (cells[0] ?? []).map((_cell, column) => widthOf(column));
  return cells
    .map(
      (row) =>
        indent +
        row
          .map((cell, column) => cell.padEnd(widths[column] ?? 0))
          .join('  ')
          .trimEnd(),
    )
    .join('\n');
}

/** To the minute, in this machine's time zone. */
export function localTime(epochMs: number): string {
  const offsetMs = new Date(epochMs).getTimezoneOffset() * 60_000;
  return new Date(epochMs - offsetMs).toISOString().slice(0, 16).replace('T', ' ');
}
