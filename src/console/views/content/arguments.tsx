import type { JSX } from 'preact';
import { asText } from '../../../client/requests/subject.js';
import { isObject } from '../../../protocol/jsonrpc.js';
import { parseInput } from '../../model/tool-call.js';
import { Literal, SourceLine } from './literal.js';

/** A call's input, given as JSON. Each value is beside its name, and a text has its real lines. */
export function Arguments({ input }: { input: string }): JSX.Element {
  const fields = parseInput(input);
  if (!isObject(fields)) {
    return (
      <pre class="command quiet">
        <SourceLine text={input} />
      </pre>
    );
  }
  return (
    <dl class="command quiet arguments mono">
      {Object.entries(fields).map(([name, value]) => (
        <div>
          <dt>
            <Literal text={name} />
          </dt>
          <dd>
            <SourceLine text={asText(value) || JSON.stringify(value)} />
          </dd>
        </div>
      ))}
    </dl>
  );
}
