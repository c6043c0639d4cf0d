// A permission request, with all that is known of its call.

import type { ComponentChildren, JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Approval, Choice } from '../../model/approvals.js';
import { describeVotes, nameOf, standingOf } from '../../model/wording.js';
import type { RoomClient } from '../../room-client.js';
import { label } from '../../text/hidden.js';
import { shortTitle } from '../../text/paths.js';
import { IdButton } from '../common/id-button.js';
import { Arguments } from '../content/arguments.js';
import { Diff } from '../content/diff.js';
import { Literal, SourceLine, Words } from '../content/literal.js';
import { Pictures } from '../content/picture.js';
import { Proposal } from '../content/proposal.js';
import { Card } from './card.js';

// An agent chooses the names, so what each one does is said beside it when that is more than it may seem.
const SCOPES = new Map([
  ['allow_always', 'Allows, and stops asking'],
  ['reject_always', 'Denies, and stops asking'],
]);

// By kind and id. ACP has one kind for both of its lasting allows, and Hermes treats its lasting denial as a plain one.
const HERMES_SCOPES = new Map([
  ['allow_always allow_session', 'Allows, and stops asking in this session'],
  ['allow_always allow_always', 'Allows, and stops asking in later sessions too'],
  ['reject_always deny_always', 'Denies, but the agent may ask again'],
]);

export function ApprovalCard({ client, approval }: { client: RoomClient; approval: Approval }): JSX.Element {
  const { id, choices, expiresAt, required, askedBy } = approval;
  const subject = useMemo(() => <Subject approval={approval} />, [approval]);
  // Among several, the choice is itself the answer, so none stands out.
  const allowStyle = choices.filter(({ kind }) => kind === 'allow_once').length > 1 ? 'one-of-several' : 'primary';
  const isOwnTurn = askedBy !== undefined && askedBy.identity === client.room.context?.identity;

  const button = (
    isReady: boolean,
    { optionId, name, kind }: Partial<Choice> & Omit<Choice, 'optionId'>,
  ): JSX.Element => (
    <button
      type="button"
      class={`button ${kind === 'allow_once' ? allowStyle : SCOPES.has(kind) ? 'lasting' : ''}`}
      aria-disabled={!isReady}
      aria-description={scopeOf({ optionId, kind }, choices)}
      onClick={() => isReady && client.answer(id, optionId)}
    >
      <bdi>{label(name)}</bdi>
      {SCOPES.has(kind) && <small aria-hidden="true">{scopeOf({ optionId, kind }, choices)}</small>}
    </button>
  );
  const buttons = (isReady: boolean): JSX.Element => (
    <>
      {choices.toSorted((a, b) => placeOf(a) - placeOf(b)).map((choice) => button(isReady, choice))}
      {!choices.some(({ kind }) => kind.startsWith('reject')) && button(isReady, { name: 'Cancel', kind: '' })}
    </>
  );

  return (
    <Card client={client} name="Approval needed" icon="shield" expiresAt={expiresAt} buttons={buttons}>
      {subject}
      {required > 1 && isOwnTurn && <p class="standing">This is your own turn, so only a denial of yours counts.</p>}
    </Card>
  );
}

function scopeOf({ optionId, kind }: Partial<Choice>, choices: readonly Choice[]): string | undefined {
  const isHermes = choices.some((choice) => choice.optionId === 'allow_session');
  return (isHermes && HERMES_SCOPES.get(`${kind} ${optionId}`)) || SCOPES.get(kind ?? '');
}

// Agents order their options as they like, and a thumb should find the usual two in the same place for all of them.
function placeOf({ kind }: Choice): number {
  return SCOPES.has(kind) ? 2 : Number(kind !== 'allow_once');
}

function Subject({ approval }: { approval: Approval }): JSX.Element {
  const { call, subject, command, cwd, askedBy } = approval;
  const { title, kind, changes, images } = call;
  const { plan, text, input } = subject;
  // Some agents give a command only as the title.
  const shownCommand = command ?? (kind === 'execute' && !call.input ? title : undefined);
  // Others give a placeholder as the command, and say in the title what would really run.
  const isRepeat = title === shownCommand || title === `${text}: ${shownCommand}` || text.includes(title);
  const remark = shownCommand === undefined || isRepeat ? '' : title;
  const said = [remark, text].filter(Boolean).join('\n');
  // What is said about a command often quotes it.
  const Remark = shownCommand === undefined ? Words : SourceLine;
  const paths = call.paths.filter((path) => !changes.some((change) => change.path === path));
  return (
    <>
      {shownCommand === undefined ? (
        <p class="subject">
          {kind === 'execute' ? <Literal text={title || kind} /> : <Words text={shortTitle(title || kind, cwd)} />}
        </p>
      ) : (
        <pre class="command">
          <Literal text={shownCommand} />
        </pre>
      )}
      {changes.map((change) => (
        <Diff change={change} directory={cwd} />
      ))}
      {plan && <Proposal plan={plan} />}
      <Pictures sources={images} />
      {input && <Arguments input={input} />}
      <dl class="facts">
        <Fact name="Directory">{pathsOf(cwd)}</Fact>
        <Fact name="Files">{pathsOf(paths.join('\n'))}</Fact>
        <Fact name="Asked by">
          {askedBy && (
            <IdButton identity={askedBy.identity}>
              <bdi>{nameOf(askedBy)}</bdi> ({standingOf(askedBy)})
            </IdButton>
          )}
        </Fact>
        <Fact name="Agent says">{said && <Remark text={said} />}</Fact>
        <Fact name="Votes">{describeVotes(approval)}</Fact>
      </dl>
    </>
  );
}

function Fact({ name, children }: { name: string; children: ComponentChildren }): JSX.Element | null {
  if (!children) return null;
  return (
    <>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </>
  );
}

function pathsOf(text: string | undefined): ComponentChildren {
  return (
    text && (
      <span class="mono">
        <Literal text={text} />
      </span>
    )
  );
}
