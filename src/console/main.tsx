// The console's entry point. It is a client like any other: it speaks the amux dialect and uses public routes.
import { render } from 'preact';
import { takeAddress } from './access/address.js';
import { keepOnDevice, savedCredential } from './access/saved.js';
import { App } from './app.js';
import { takeHandover } from './install/home-screen.js';
import { followTaps } from './notifications/subscription.js';

const handover = takeHandover();
if (handover && !savedCredential()) keepOnDevice(handover);
followTaps();
render(<App address={takeAddress()} />, document.getElementById('app') ?? document.body);
