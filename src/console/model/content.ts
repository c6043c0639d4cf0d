// ACP content blocks as text. What is not text is named, and never loaded.
import { fieldsOf, stringOf } from '../../protocol/jsonrpc.js';

export function textOfBlock(block: unknown): string {
  const { type, text, name, uri, resource } = fieldsOf(block);
  if (type === 'text') return stringOf(text) ?? '';
  if (typeof type !== 'string') return '';
  const source = stringOf(name) ?? stringOf(uri) ?? stringOf(fieldsOf(resource).uri);
  const label = type.startsWith('resource') ? 'attachment' : type;
  return source ? `[${label}: ${source.slice(0, 200)}]` : `[${label}]`;
}
