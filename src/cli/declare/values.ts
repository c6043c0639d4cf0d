// Parsers for flag values. What is not of the right type is passed on as typed, for the edge to name the problem.
export function toNumber(text: string): number | string {
  return /^-?\d+(?:\.\d+)?$/.test(text.trim()) ? Number(text) : text;
}

export function toBoolean(text: string): boolean | string {
  return text === 'true' || text === 'false' ? text === 'true' : text;
}

export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}
