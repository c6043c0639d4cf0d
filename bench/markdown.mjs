// Tables, and figures beside their targets.
export function table(header, rows) {
  return [header, header.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`.replaceAll('  ', ' '))
    .join('\n');
}

/** Three significant digits, with k or M. */
export function short(value) {
  const [divisor, suffix] = value >= 999_500 ? [1e6, 'M'] : value >= 999.5 ? [1e3, 'k'] : [1, ''];
  return (value / divisor).toPrecision(3) + suffix;
}

export const times = (ratio) => `${short(ratio)}×`;
export const percent = (ratio) => `${Math.floor(ratio * 100)}%`;
export const milliseconds = (value) => (value < 999.5 ? `${short(value)} ms` : `${short(value / 1000)} s`);
export const counted = (value) => value.toLocaleString('en-US');
export const subscribers = (count) => `${counted(count)} subscriber${count === 1 ? '' : 's'}`;

export function judged(text, isMet) {
  return isMet ? text : `**${text} (missed)**`;
}
