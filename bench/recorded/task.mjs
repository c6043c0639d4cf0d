// The work that the agents are recorded doing: a small project, three prompts, and every reply of the model.
const PARSER = `const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** Turns text such as "90s" into milliseconds. */
export function parseDuration(text) {
  const match = /^(\\d+)(m|ms|s|h)/.exec(text);
  if (!match) throw new Error(\`Not a duration: \${text}\`);
  return Number(match[1]) * UNITS[match[2]];
}

/** The largest unit that divides it exactly. */
export function formatDuration(milliseconds) {
  const [unit, size] = Object.entries(UNITS).findLast(([, size]) => milliseconds % size === 0);
  return \`\${milliseconds / size}\${unit}\`;
}
`;

const RETRY = `import { setTimeout as sleep } from 'node:timers/promises';
import { parseDuration } from './duration.js';

export async function retry(action, { attempts = 5, wait = '250ms', longestWait = '30s' } = {}) {
  let delay = parseDuration(wait);
  for (let attempt = 1; ; attempt++) {
    try {
      return await action(attempt);
    } catch (error) {
      if (attempt === attempts) throw error;
      await sleep(delay);
      delay = Math.min(delay * 2, parseDuration(longestWait));
    }
  }
}
`;

const checks = (cases) => `import { parseDuration } from '../src/duration.js';

const CASES = ${JSON.stringify(cases, null, 2)};

for (const [text, expected] of Object.entries(CASES)) {
  const actual = parseDuration(text);
  console.log(actual === expected ? \`✓ \${text} is \${expected}\` : \`✗ \${text}: expected \${expected}, got \${actual}\`);
  if (actual !== expected) process.exitCode = 1;
}
`;

export const FILES = {
  'package.json': '{ "name": "backoff", "type": "module" }\n',
  'src/duration.js': PARSER,
  'src/retry.js': RETRY,
  'test/simple.js': checks({ '1s': 1000, '90s': 90_000, '5m': 300_000, '2h': 7_200_000, '250ms': 250, '0s': 0 }),
};

/** A reply has any of `thought`, `text` and one tool: `read`, `shell`, `edit` or `write`. The last has no tool. */
export const TURNS = [
  {
    prompt: 'Retries wait for hours instead of a quarter of a second. Find out why, and fix it.',
    replies: [
      {
        thought: `A wait of hours where 250 ms was meant sounds like a unit problem rather than a fault in the backoff itself. 250 minutes is a little over four hours, which would fit. I should read the retry loop first to see where the delay comes from, and then whatever parses it.`,
        text: `I'll start with the retry loop, to see where its first delay comes from.`,
        read: 'src/retry.js',
      },
      {
        text: 'The loop looks right: it doubles the delay and caps it. The first delay comes from `parseDuration`, so that is next.',
        read: 'src/duration.js',
      },
      {
        thought: `The alternation is (m|ms|s|h) and the pattern has no anchor at its end. For "250ms" the engine tries "m" first, succeeds, and never looks at the "s". So the value is 250 * 60000. The cap does not help, because it is applied only after the first sleep. Let me confirm with the tests before I change anything.`,
        text: 'The pattern tries `m` before `ms` and is not anchored, so `"250ms"` should come out as 250 minutes. Let me confirm that.',
        shell: 'node test/simple.js',
      },
      {
        text: 'Confirmed: 15,000,000 ms instead of 250. Anchoring the pattern fixes this, and also stops it from accepting text like `5 months`.',
        edit: { path: 'src/duration.js', from: '/^(\\d+)(m|ms|s|h)/', to: '/^(\\d+)(ms|s|m|h)$/' },
      },
      { shell: 'node test/simple.js' },
      {
        text: `Fixed, and all six checks pass.

**Cause.** \`parseDuration\` matched units with \`(m|ms|s|h)\` and no \`$\`. A regular expression takes the first alternative that fits, so \`"250ms"\` was read as \`250m\` and the trailing \`s\` was ignored. The first retry therefore slept for 4 hours and 10 minutes.

**Change.** In \`src/duration.js\` the pattern is now anchored at both ends:

\`\`\`js
const match = /^(\\d+)(ms|s|m|h)$/.exec(text);
\`\`\`

One side effect: text with anything after the unit, such as \`"30sec"\`, used to be accepted and now throws. If your configuration has values like that, they will need correcting.`,
      },
    ],
  },
  {
    prompt: 'Now accept compound durations such as 1h30m, with tests.',
    replies: [
      {
        thought: `Compound values need the whole text to be a run of number-and-unit pairs. I can validate with one anchored pattern and then sum the pairs with matchAll. "ms" has to stay ahead of "m" in the alternation, since the second pattern is not anchored. Should "30m1h" be allowed? It is unambiguous, so there is no reason to refuse it. First I want to know who else calls the parser, in case something depends on it throwing.`,
        text: 'First, a look at who calls the parser.',
        shell: 'grep -rn parseDuration src test',
      },
      {
        text: `Only \`retry\` does, and it passes the text straight through. I'll check the whole text first, and then add up its parts.`,
        edit: {
          path: 'src/duration.js',
          from: PARSER.split('\n')
            .slice(4, 7)
            .join('\n')
            .replace('(m|ms|s|h)/', () => '(ms|s|m|h)$/'),
          to: `  if (!/^(\\d+(ms|s|m|h))+$/.test(text)) throw new Error(\`Not a duration: \${text}\`);
  let total = 0;
  for (const [, count, unit] of text.matchAll(/(\\d+)(ms|s|m|h)/g)) total += Number(count) * UNITS[unit];
  return total;`,
        },
      },
      {
        text: 'Now the tests, with a case where `m` and `ms` stand side by side.',
        write: {
          path: 'test/compound.js',
          content: checks({
            '1h30m': 5_400_000,
            '2m30s': 150_000,
            '1m1ms': 60_001,
            '30m1h': 5_400_000,
            '1s500ms': 1500,
          }),
        },
      },
      { shell: 'node test/simple.js && node test/compound.js' },
      {
        text: `Compound durations work, and all eleven checks pass.

| Text | Milliseconds |
|---|---|
| \`1h30m\` | 5,400,000 |
| \`2m30s\` | 150,000 |
| \`1m1ms\` | 60,001 |

The parts may come in any order, so \`30m1h\` equals \`1h30m\`. Spaces between them are refused. I left \`formatDuration\` alone: it still prints a single unit (\`90m\`), which the parser reads back correctly.`,
      },
    ],
  },
  {
    prompt: 'Is there anything else in retry that you would change?',
    replies: [
      {
        thought: `I have the file in context already. The cap is applied only after the first sleep. There is no jitter. With attempts set to 0 the equality never holds and it loops for ever. It retries every error, and it cannot be cancelled. They asked for an opinion, so I should list these by importance and not edit anything.`,
        text: `Four things, most important first:

1. **\`attempts: 0\` never stops.** The loop ends when \`attempt === attempts\`, which cannot happen for zero or a fraction. \`attempt >= attempts\` is safer.
2. **Every error is retried.** A typo or a 404 is tried five times before you hear of it. A \`shouldRetry(error)\` option would let callers fail at once.
3. **There is no jitter.** Clients that fail together will retry together — which is hard on a server that is just coming back. Multiplying the delay by \`0.5 + Math.random() / 2\` spreads them out.
4. **The cap misses the first wait.** \`longestWait\` applies only after the first sleep, which is why the bug cost hours and not 30 seconds.

The first and the last are one line each. Shall I make those two changes?`,
      },
    ],
  },
];
