import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { tokenIn } from '../../../common/typed-values.js';
import { parseFragment } from '../../access/address.js';
import type { Credential } from '../../access/saved.js';
import { useTask } from '../../hooks/use-task.js';
import { Scan } from '../../install/scan.js';
import { probe, WELCOME } from '../../net/http.js';
import { Gate, Problem } from './gate.js';
import { Pairing } from './pairing.js';

interface Props {
  room: string | undefined;
  onDone(credential: Credential): void;
}

export function SignInForm({ room, onDone }: Props): JSX.Element {
  const [step, setStep] = useState<'token' | 'pairing' | 'scanning'>('token');
  const { isRunning, problem, run } = useTask();

  const signIn = async (fields: FormData): Promise<void> => {
    const pasted = String(fields.get('token')).trim();
    const fragment = /^https?:\/\/[^#]*(#.*)$/.exec(pasted)?.[1];
    const link = parseFragment(fragment ?? '');
    if (fragment && link.offer) {
      location.hash = fragment;
      return;
    }
    const credential = { token: tokenIn(pasted), room: String(fields.get('room')).trim() || link.room };
    const { status, message } = await probe(credential.token, credential.room);
    if (status !== WELCOME) throw new Error(message);
    onDone(credential);
  };

  if (step === 'scanning') return <Scan onCancel={() => setStep('token')} />;
  if (step === 'pairing') return <Pairing onDone={onDone} onCancel={() => setStep('token')} />;
  return (
    <Gate title="Sign in to amux" onSubmit={(fields) => run(() => signIn(fields))}>
      <p>Paste a token or a link from the owner of this server.</p>
      <label class="field">
        <span>Token</span>
        <input name="token" type="password" required autocomplete="off" />
      </label>
      <label class="field">
        <span>Room</span>
        <input name="room" defaultValue={room} placeholder="default" autocapitalize="none" spellcheck={false} />
      </label>
      <Problem text={problem} />
      <button type="submit" class="button primary" disabled={isRunning}>
        Sign in
      </button>
      <button type="button" class="button" onClick={() => setStep('scanning')}>
        Scan a QR code
      </button>
      <button type="button" class="link" onClick={() => setStep('pairing')}>
        No token? Ask to pair this device
      </button>
    </Gate>
  );
}
