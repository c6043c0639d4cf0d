import { describe } from 'vitest';
import { AGENTS } from './harness/index.mjs';
import { allowlistScenarios } from './scenarios/allowlist.js';
import { approvalScenarios } from './scenarios/approvals.js';
import { guestScenarios } from './scenarios/guests.js';
import { lifecycleScenarios } from './scenarios/lifecycle.js';
import { siteFor } from './site.js';

describe.each(AGENTS)('%s', (name) => {
  const site = siteFor(name);
  approvalScenarios(site);
  guestScenarios(site);
  lifecycleScenarios(site);
  allowlistScenarios(site);
});
