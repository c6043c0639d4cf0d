// An agent's Markdown as DOM. The renderer emits none of the author's HTML, and the sanitiser checks it all again.
import DOMPurify from 'dompurify';
import { Marked } from 'marked';
import { HIDDEN, REORDERING, spellOut } from './hidden.js';

const SAFE_LINK = /^(?:https?:\/\/|mailto:)/i;

const renderer = new Marked({
  gfm: true,
  breaks: true,
  tokenizer: { html: () => undefined, tag: () => undefined },
  renderer: {
    html: ({ text }) => escaped(text),
    checkbox: ({ checked }) => (checked ? '☑ ' : '☐ '),
    image: ({ href, text }) => link(href, escaped(`[image: ${text || href}]`)),
    link({ href, tokens }) {
      return link(href, this.parser.parseInline(tokens));
    },
  },
});

const RULES = {
  ALLOWED_TAGS:
    'p br hr h1 h2 h3 h4 h5 h6 ul ol li blockquote pre code em strong del a table thead tbody tr th td'.split(' '),
  ALLOWED_ATTR: ['href', 'title', 'start', 'align'],
  ADD_URI_SAFE_ATTR: ['start', 'align'],
  ALLOWED_URI_REGEXP: SAFE_LINK,
  ALLOW_DATA_ATTR: false,
  ALLOW_ARIA_ATTR: false,
  RETURN_DOM_FRAGMENT: true as const,
};

export function renderMarkdown(text: string): Node {
  try {
    const fragment = DOMPurify.sanitize(renderer.parse(text, { async: false }), RULES) ?? new DocumentFragment();
    for (const anchor of fragment.querySelectorAll('a'))
      Object.assign(anchor, { target: '_blank', rel: 'noopener noreferrer' });
    revealIn(fragment);
    return fragment;
  } catch {
    // Nesting can be deep enough to overflow the renderer's stack.
    return new Text(spellOut(text, REORDERING));
  }
}

// After rendering, because an entity such as `&#x202e;` is not yet a character before it.
function revealIn(fragment: DocumentFragment): void {
  const walker = document.createTreeWalker(fragment, NodeFilter.SHOW_TEXT);
  for (let node = walker.nextNode(); node; node = walker.nextNode()) {
    const text = node.nodeValue ?? '';
    const revealed = spellOut(text, node.parentElement?.tagName === 'CODE' ? HIDDEN : REORDERING);
    if (revealed !== text) node.nodeValue = revealed;
  }
}

function link(href: string, label: string): string {
  return SAFE_LINK.test(href) ? `<a href="${escaped(href)}" title="${escaped(href)}">${label}</a>` : label;
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
