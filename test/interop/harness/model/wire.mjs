// What the four model APIs share. Each API file exports `history` and `tools` to read a request, `events` to
// stream a reply and, where an agent needs it, `whole` to send the reply as one body.

export const TOOL_RESULT = Symbol('tool result');

export const asList = (value) => [value ?? []].flat();

export const textOf = (part) => (typeof part === 'string' ? part : (part.text ?? ''));

let serial = 0;

export const newId = (prefix) => `${prefix}_${++serial}`;
