import { withdrawHandover } from '../install/home-screen.js';
import { unsubscribeOnSignOut } from '../notifications/subscription.js';
import { type Credential, forgetCredential, savedIdentity } from './saved.js';

/** Ends all that this browser holds of a credential. */
export function signOut(credential: Credential, identity = savedIdentity(credential)): void {
  withdrawHandover();
  unsubscribeOnSignOut(credential.token, identity);
  forgetCredential(credential, identity);
}
