import type { AuditEntry } from '../../state/audit.js';
import type { Rule } from './rules.js';

export function auditEntryFor(change: 'added' | 'removed', rule: Rule): AuditEntry {
  const { added_by: addedBy, added_at: _addedAt, ...terms } = rule;
  return { event: 'allowlist_changed', change, ...terms, addedBy };
}
