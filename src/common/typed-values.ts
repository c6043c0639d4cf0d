// Sizes, times and tokens as people write them. Every flag, file and box reads them here.

const SECONDS_IN: readonly [RegExp, number][] = [
  [/^(?:ms|msecs?|milliseconds?)$/i, 0.001],
  [/^(?:s|secs?|seconds?)$/i, 1],
  [/^m$|^[mM](?:[iI][nN][sS]?|inutes?|INUTES?)$/, 60],
  [/^(?:h|hrs?|hours?)$/i, 3600],
  [/^(?:d|days?)$/i, 86_400],
  [/^(?:w|weeks?)$/i, 604_800],
];
const AMOUNT = String.raw`(?:\d{1,3}(?:[,_]\d{3})+|\d+)(?:\.\d+)?|\.\d+`;
const PART = new RegExp(String.raw`(${AMOUNT})\s*([a-z]+)[\s,]*(?:and\s+)?`, 'giy');

/** Undefined for what is not a number. `4,096` is one, and `1,5` is not. */
export function numberIn(text: string): number | undefined {
  return new RegExp(`^-?(?:${AMOUNT})$`).test(text.trim()) ? Number(text.replace(/[,_]/g, '')) : undefined;
}

/** A number of bytes, or what is wrong with the text. */
export function bytesIn(text: string): number | string {
  const [, amount = '', prefix = ''] = /^(.*?)\s*(?:([kmg])i?)?(?:b|bytes?)?$/i.exec(text.trim()) ?? [];
  const number = numberIn(amount);
  if (number === undefined) return 'must be a number of bytes, or a size such as 512KB or 64MB';
  return prefix ? Math.round(number * 1024 ** ('kmg'.indexOf(prefix.toLowerCase()) + 1)) : number;
}

/** The seconds in a time with units, or what is wrong with the text. */
export function secondsIn(text: string): number | string {
  const parts = [...text.trim().matchAll(PART)];
  if (parts.some(([, , unit]) => unit === 'M')) return 'has an M, which could be minutes or months. Write 1m, or 30d';
  const seconds = parts.map(
    ([, amount = '', unit = '']) =>
      (numberIn(amount) ?? Number.NaN) * (SECONDS_IN.find(([name]) => name.test(unit))?.[1] ?? Number.NaN),
  );
  const total = seconds.reduce((sum, each) => sum + each, 0);
  const isWhole = parts.length > 0 && parts.map(([part]) => part).join('') === text.trim();
  return isWhole && !Number.isNaN(total) ? total : 'must be a number and a unit, such as 90s, 30m, 1h30m or 7d';
}

/** The token alone, without the quotes, the `Bearer`, the variable's name or the link that it was copied with. */
export function tokenIn(pasted: string): string {
  const text = pasted.trim();
  const linked = /^(?:https?|wss?):\/\/\S*[#?&]token=([^&#\s]+)\S*$/i.exec(text)?.[1];
  // Tokens may hold a plus, which a query string would read as a space.
  if (linked) return new URLSearchParams(`token=${linked.replaceAll('+', '%2B')}`).get('token') ?? text;
  const [, prefixed, quoted] =
    /^(?:(?:export\s+)?AMUX_TOKEN\s*=|(?:authorization:\s*)?bearer\s)(.+)$|^["'`“‘](.+)["'`”’][,;]?$/i.exec(text) ?? [];
  const inner = prefixed ?? quoted;
  return inner === undefined ? text : tokenIn(inner);
}

/** As `bytesIn` would read it, rounded. */
export function sizeInWords(bytes: number): string {
  const power = Math.min(3, Math.max(1, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toPrecision(3))} ${' KMG'[power]}B`;
}
