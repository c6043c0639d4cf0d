// Runs in the page as source text, so it closes over nothing. It knows the conversation only by its words.

/**
 * Scrolls up by most of a screen, `steps` times or until the line "Prompt 1" is in view. Gives the numbers of the prompts
 * that were in view, and the furthest that the text moved by itself in any frame.
 */
export async function scrollBack(steps) {
  const FRAMES_A_STEP = 3;
  const log = document.querySelector('[role=log]');
  /** From the last to the first, with `y` from the top of the view. */
  const prompts = () => {
    const { top } = log.getBoundingClientRect();
    const found = [];
    const walker = document.createTreeWalker(log, NodeFilter.SHOW_TEXT);
    for (let node = walker.nextNode(); node; node = walker.nextNode()) {
      const number = Number(/^Prompt (\d+)$/.exec(node.data)?.[1]);
      if (number) found.unshift({ number, y: node.parentElement.getBoundingClientRect().top - top });
    }
    return found;
  };

  const numbers = [];
  let worstJump = 0;
  for (let step = 0; step < steps && !numbers.includes(1); step++) {
    const before = prompts();
    numbers.push(...before.filter(({ y }) => y >= 0 && y < log.clientHeight).map(({ number }) => number));
    const [nearest] = before.sort((a, b) => Math.abs(a.y) - Math.abs(b.y));
    const from = log.scrollTop;
    log.scrollTop -= Math.round(log.clientHeight * 0.9);
    // At the top, while earlier turns are on their way, it scrolls less than it was asked to.
    const expected = nearest.y + from - log.scrollTop;
    for (let frame = 0; frame < FRAMES_A_STEP; frame++) {
      await new Promise(requestAnimationFrame);
      const now = prompts().find(({ number }) => number === nearest.number);
      worstJump = Math.max(worstJump, now ? Math.abs(now.y - expected) : log.clientHeight);
    }
  }
  return { numbers, worstJump };
}
