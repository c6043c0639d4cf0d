// Cuts streamed Markdown into parts, so that a new word redraws one part and not a whole long message.
const SHORTEST_PART = 1500;
const LONGEST_PART = 6000;
const FENCE = /^\s*(`{3,20}|~{3,20})([^`]*)$/;

/** Cuts between blocks where it can. A code block that has to be cut is opened again in the next part. */
export function splitLongText(text: string): string[] {
  const parts: string[] = [];
  let [start, opening] = [0, ''];
  for (;;) {
    const piece = opening + text.slice(start, start + LONGEST_PART);
    const cut = findCut(piece, text.length > start + LONGEST_PART);
    parts.push(piece.slice(0, cut?.at));
    if (!cut) return parts;
    start += cut.at - opening.length;
    opening = cut.fence ? `${cut.fence}\n` : '';
  }
}

function findCut(text: string, mustCut: boolean): { at: number; fence?: string } | undefined {
  let fence: string | undefined;
  let lastLine: { at: number; fence?: string } | undefined;
  let followsBlank = false;
  let at = 0;
  for (const line of text.split('\n')) {
    if (at >= SHORTEST_PART) {
      if (followsBlank && !fence && /^\S/.test(line)) return { at };
      lastLine = { at, fence };
    }
    const [, marks, info] = FENCE.exec(line) ?? [];
    if (marks && !fence) fence = marks;
    else if (fence && marks?.startsWith(fence) && !info?.trim()) fence = undefined;
    followsBlank = line.trim() === '';
    at += line.length + 1;
  }
  if (!mustCut) return undefined;
  const space = text.lastIndexOf(' ') + 1;
  const wholeCharacters = text.length - Number(/[\ud800-\udbff]$/.test(text));
  return lastLine ?? { at: space > SHORTEST_PART ? space : wholeCharacters, fence };
}
