// Changes exec-approvals.json. Each change starts from what is on disk, and keeps the owner's comments and layout.
import { randomBytes } from 'node:crypto';
import { updateStateFile } from '../state/files.js';
import { appendToList, removeFromList, setValue } from '../state/json-edits.js';
import { type Rule, termsOf } from './allowlist/rules.js';
import { APPROVALS_VERSION, type Approvals, parseApprovals, type SocketSettings } from './file.js';

/** Creates the file or its token if either is missing. */
export function prepareApprovals(path: string): Approvals & { token: string } {
  const token = newToken();
  const approvals = update(path, (text, current) =>
    current.token ? text : setValue(text, ['socket', 'token'], token),
  );
  return { ...approvals, token: approvals.token ?? token };
}

/** False when the rule was there already. `socket` goes into the file if it has to be created. */
export function addRule(path: string, rule: Rule, addedBy: string, socket?: SocketSettings): boolean {
  const stored = { ...rule, added_by: addedBy, added_at: new Date().toISOString() };
  let isNew = false;
  const add: Edit = (text, { rules }) => {
    isNew = !rules.some((other) => termsOf(other) === termsOf(rule));
    return isNew ? appendToList(text, 'allowlist', stored) : text;
  };
  update(path, add, socket);
  return isNew;
}

/** Returns the rules that were removed. */
export function removeRules(path: string, matches: (rule: Rule, index: number) => boolean): Rule[] {
  let removed: Rule[] = [];
  update(path, (text, { rules }) => {
    removed = rules.filter(matches);
    return rules.reduceRight(
      (edited, rule, index) => (removed.includes(rule) ? removeFromList(edited, 'allowlist', index) : edited),
      text,
    );
  });
  return removed;
}

type Edit = (text: string, current: Approvals) => string;

function update(path: string, edit: Edit, socket?: SocketSettings): Approvals {
  const saved = updateStateFile(path, (text = freshFile(path, socket)) => {
    const edited = edit(text, parseApprovals(text, path));
    // What could not be read back is never written.
    if (edited !== text) parseApprovals(edited, path);
    return edited;
  });
  return parseApprovals(saved, path);
}

function freshFile(path: string, given: SocketSettings | undefined): string {
  const socket = given ?? { path: parseApprovals(undefined, path).socketPath, token: newToken() };
  return `${JSON.stringify({ version: APPROVALS_VERSION, socket, allowlist: [] }, null, 2)}\n`;
}

function newToken(): string {
  return randomBytes(32).toString('hex');
}
