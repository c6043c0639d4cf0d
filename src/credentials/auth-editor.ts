// Writes the auth file. Only hashes are stored, because a driver can have the agent read the file.
import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import { ConfigError, codeOf, messageOf } from '../common/errors.js';
import { parseTypedJson, readTypedFile } from '../common/typed-file.js';
import { fieldsOf, listOf, stringOf } from '../protocol/jsonrpc.js';
import { writePrivateFile } from '../state/files.js';
import { entrySchema, parseAuthConfig } from './auth-schema.js';
import { newToken, sha256Hex } from './secrets.js';

export interface TokenTerms {
  name: string;
  role: string;
  can_approve?: boolean;
  rooms?: string[];
  expires_at?: string;
}

export type IssuedToken = TokenTerms & { token: string };

/** Never overwrites. */
export function createAuthFile(path: string, terms: readonly TokenTerms[]): IssuedToken[] {
  const issued = terms.map(issue);
  const text = `${JSON.stringify({ tokens: issued.map(storedForm) }, null, 2)}\n`;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, text, { flag: 'wx', mode: 0o600, flush: true });
  } catch (error) {
    if (codeOf(error) === 'EEXIST')
      throw new ConfigError(`${path} already exists and was left as it is. Add to it with \`amux token add\`.`);
    throw new ConfigError(`Cannot write ${path}: ${messageOf(error)}. Give another --auth-file.`);
  }
  return issued;
}

export function addToAuthFile(path: string, terms: TokenTerms): IssuedToken {
  const issued = issue(terms);
  const text = readTypedFile(path, 'auth file');
  if (namesIn(text, path).includes(issued.name)) {
    throw new ConfigError(
      `${path} already has a token named "${issued.name}". Choose another name, or remove that one first.`,
    );
  }
  const edited = edit(text, -1, storedForm(issued));
  parseAuthConfig(parseTypedJson(edited, path), path);
  writePrivateFile(realpathSync(path), edited);
  return issued;
}

/** Works on a file that would not load, since removing an entry may be its repair. */
export function removeFromAuthFile(path: string, name: string): void {
  const text = readTypedFile(path, 'auth file');
  const index = namesIn(text, path).indexOf(name);
  if (index === -1) throw new ConfigError(`${path} has no token of that name. \`amux token list\` shows the names.`);
  let edited = edit(text, index, undefined);
  try {
    parseTypedJson(edited, path);
  } catch {
    // The library mishandles some layouts, such as a last entry with a trailing comma. Comments are the lesser loss.
    const content = fieldsOf(parseTypedJson(text, path));
    edited = `${JSON.stringify({ ...content, tokens: listOf(content.tokens).toSpliced(index, 1) }, null, 2)}\n`;
  }
  writePrivateFile(realpathSync(path), edited);
}

function issue(terms: TokenTerms): IssuedToken {
  const result = entrySchema.safeParse({ ...terms, token: newToken() });
  if (result.success) return result.data as IssuedToken;
  const [problem] = result.error.issues;
  throw new ConfigError(`The token${problem?.path.length ? `'s ${String(problem.path[0])}` : ''} ${problem?.message}.`);
}

function storedForm({ token, ...terms }: IssuedToken): object {
  return { ...terms, token_sha256: sha256Hex(token) };
}

function namesIn(text: string, path: string): (string | undefined)[] {
  return listOf(fieldsOf(parseTypedJson(text, path)).tokens).map((entry) => stringOf(fieldsOf(entry).name)?.trim());
}

/** Edits the text in place, which keeps the owner's comments and layout. */
function edit(text: string, index: number, entry: object | undefined): string {
  const eol = text.includes('\r\n') ? '\r\n' : '\n';
  return applyEdits(
    text,
    modify(text, ['tokens', index], entry, { formattingOptions: { insertSpaces: true, tabSize: 2, eol } }),
  );
}
