// The room, as this role may see it.

import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { type Credential, keepIdentity } from '../access/saved.js';
import { signOut } from '../access/sign-out.js';
import { isUnnamed, titleOf, waitingIn } from '../home/rows.js';
import { useClearStaleProblem } from '../hooks/use-clear-stale-problem.js';
import { usePairings } from '../hooks/use-pairings.js';
import { useRoomClient } from '../hooks/use-room-client.js';
import { useRoomFeed } from '../hooks/use-room-feed.js';
import { useTitle } from '../hooks/use-title.js';
import { useWallboard } from '../hooks/use-wallboard.js';
import { useWide } from '../hooks/use-wide.js';
import { Loaded } from '../load-screens.js';
import type { RoomFeed } from '../net/room-feed.js';
import { useNotifications } from '../notifications/use-notifications.js';
import { NotificationOffer } from '../notifications/views.js';
import { Problem } from './access/gate.js';
import { Refused } from './access/refused.js';
import { Drawer } from './common/drawer.js';
import { Icon } from './common/icon.js';
import { Directory } from './content/directory.js';
import { Literal } from './content/literal.js';
import { PlanStrip } from './content/plan.js';
import { Transcript } from './conversation/transcript.js';
import { AgentNotes } from './dock/agent-notes.js';
import { ApprovalCard } from './dock/approval-card.js';
import { Composer } from './dock/composer.js';
import { Queue } from './dock/queue.js';
import { StatusLine } from './dock/status-line.js';
import { Header } from './header.js';
import { ChangedFiles } from './panel/changed-files.js';
import { Panel } from './panel/panel.js';

interface Props {
  credential: Credential;
  feed: RoomFeed;
  onEnter(credential: Credential): void;
}

export function RoomScreen({ credential, feed, onEnter }: Props): JSX.Element {
  const client = useRoomClient(credential);
  const { room, hasLoaded, link } = client;
  const { context } = room;
  const { status } = link;
  const isWide = useWide();
  const [isDrawerOpen, setDrawerOpen] = useState(false);
  const pairings = usePairings(credential.token, client.isLive && room.may('administer'));
  const isWallboard = context?.role === 'observer' && status.state !== 'refused';
  const [approval] = hasLoaded ? room.approvals.offered : [];
  const [open] = hasLoaded && !approval ? room.questions.offered : [];
  const question = open?.question;
  const roomId = context?.roomId ?? credential.room;
  const { rooms } = feed;
  const row = rooms.find((each) => each.room === roomId);
  const elsewhere = waitingIn(feed.status.state === 'live' ? rooms.filter((each) => each !== row) : []);
  const notifications = useNotifications(client);
  const leave = (): void => signOut(credential, context?.identity);

  useEffect(() => {
    if (hasLoaded && context) keepIdentity(credential, context.identity);
  }, [hasLoaded]);
  useClearStaleProblem(client);
  useWallboard(isWallboard);
  useRoomFeed(feed, hasLoaded && context?.role !== 'guest');
  useTitle(roomId && isUnnamed(roomId) ? titleOf(row ?? { room: roomId, title: null }) : roomId, status, {
    approvals: room.approvals.offered.length + elsewhere.approvals + pairings.length,
    questions: room.questions.offered.length + elsewhere.questions,
  });

  if (status.state === 'refused') {
    return <Refused status={status} wasIn={hasLoaded} credential={credential} onEnter={onEnter} onSignOut={leave} />;
  }
  const panel = (
    <Panel
      client={client}
      rooms={rooms}
      pairings={pairings}
      notifications={notifications}
      showsPlan={isWide}
      onSignOut={leave}
    />
  );
  return (
    <div class="room">
      <Header roomId={roomId} context={context} row={row} elsewhere={elsewhere.approvals + elsewhere.questions}>
        {context && (
          <>
            <span class="cwd ellipsis mono">{isWide && <Literal text={context.cwd} />}</span>
            {hasLoaded && <ChangedFiles client={client} />}
            <span class="role">{context.role}</span>
          </>
        )}
        {!isWide && (
          <button type="button" class="icon-button" aria-label="Room details" onClick={() => setDrawerOpen(true)}>
            <Icon name="menu" />
            {pairings.length > 0 && <span class="badge">{pairings.length}</span>}
          </button>
        )}
      </Header>
      <main>
        {!isWide && hasLoaded && room.plan.length > 0 && <PlanStrip plan={room.plan} />}
        <Directory.Provider value={context?.cwd}>
          {hasLoaded ? (
            <Transcript client={client} isWallboard={isWallboard} onCard={open?.entry} />
          ) : (
            <div class="transcript" />
          )}
        </Directory.Provider>
        <div class="dock column">
          {approval && <ApprovalCard key={approval.id} client={client} approval={approval} />}
          {open && question && (
            <Loaded key={open.id}>
              {({ QuestionCard }) => <QuestionCard client={client} open={open} question={question} />}
            </Loaded>
          )}
          {!isWide && hasLoaded && !room.turn && notifications && (
            <NotificationOffer notifications={notifications} credential={credential} />
          )}
          <StatusLine client={client} />
          <AgentNotes client={client} />
          {hasLoaded && <Queue client={client} />}
          <Problem text={client.problem} onDismiss={() => client.report(undefined)} />
          {context && room.may('prompt') && <Composer client={client} context={context} />}
        </div>
      </main>
      {isWide ? (
        <aside>{panel}</aside>
      ) : (
        isDrawerOpen && (
          <Drawer name="Room details" onClose={() => setDrawerOpen(false)}>
            {panel}
          </Drawer>
        )
      )}
    </div>
  );
}
