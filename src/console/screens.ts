// What is loaded only when it is used. Nothing may import these files but through `load-screens.ts`.
export { Board as wallboard } from './home/board.js';
export { Home as home } from './home/home.js';
export { Invitation } from './views/access/invitation.js';
export { Pairing } from './views/access/pairing.js';
export { SignInForm } from './views/access/sign-in-form.js';
export { QuestionCard } from './views/dock/question-card.js';
export { FileList } from './views/panel/file-list.js';
export { scaleImage } from './writing/scale-image.js';
