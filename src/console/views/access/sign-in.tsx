import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Credential } from '../../access/saved.js';
import { Loaded } from '../../load-screens.js';
import { probe, WELCOME } from '../../net/http.js';

interface Props {
  room: string | undefined;
  onDone(credential: Credential): void;
}

export function SignIn({ room, onDone }: Props): JSX.Element | null {
  const [needsToken, setNeedsToken] = useState(false);

  // A server without an auth file asks nobody for a token.
  useEffect(() => {
    probe('', room).then(
      ({ status }) => (status === WELCOME ? onDone({ token: '', room }) : setNeedsToken(true)),
      () => setNeedsToken(true),
    );
  }, []);

  return needsToken ? <Loaded>{({ SignInForm }) => <SignInForm room={room} onDone={onDone} />}</Loaded> : null;
}
