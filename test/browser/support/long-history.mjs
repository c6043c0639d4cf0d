// A long conversation, and a way to scroll through it. Both are also run as source text, so they close over nothing.
export const UPDATES_A_STEP = 20;

/** Each step is a reply of 18 chunks and then a tool call. */
export function* stepsOf(from, to) {
  const chunk = (text) => ({ sessionUpdate: 'agent_message_chunk', content: { type: 'text', text } });
  for (let step = from; step < to; step++) {
    yield chunk(`Step ${step} is **under way**. `);
    for (let index = 0; index < 17; index++) yield chunk(index % 6 === 5 ? '\n\n- an `item` ' : 'and some more words ');
    yield { sessionUpdate: 'tool_call', toolCallId: `t${step}`, kind: 'execute', title: `make step-${step}` };
    yield { sessionUpdate: 'tool_call_update', toolCallId: `t${step}`, status: 'completed', rawOutput: 'ok' };
  }
}

/** Runs in the page: scrolls a little on each frame, and notes how far what was on screen really moved. */
export async function scrollBy([pixels, frames]) {
  const scroller = document.querySelector('[role=log]');
  const frame = () => new Promise(requestAnimationFrame);
  const [jumps, times] = [[], []];
  for (let count = 0; count < frames; count++) {
    const entry = [...scroller.querySelectorAll('.entry')].find((element) => element.getBoundingClientRect().top > 200);
    const [top, started] = [entry.getBoundingClientRect().top, performance.now()];
    scroller.scrollTop += pixels;
    await frame();
    times.push(performance.now() - started);
    jumps.push(Math.abs(entry.getBoundingClientRect().top - top + pixels));
  }
  return { worstJump: Math.max(...jumps), times: times.sort((a, b) => a - b) };
}

/** Runs in the page: scrolls up until nothing is earlier. Gives the matches of `pattern` that passed, and the worst jump. */
export async function scrollToTop([pixels, pattern = 'prompt \\d+']) {
  const scroller = document.querySelector('[role=log]');
  const prompts = new Set();
  let worstJump = 0;
  do {
    const entries = [...scroller.querySelectorAll('.entry')];
    const entry = entries.find((element) => element.getBoundingClientRect().bottom > 200);
    const [top, step] = [entry.getBoundingClientRect().top, Math.min(pixels, scroller.scrollTop)];
    scroller.scrollTop -= step;
    await new Promise(requestAnimationFrame);
    worstJump = Math.max(worstJump, Math.abs(entry.getBoundingClientRect().top - top - step));
    for (const text of scroller.textContent.match(new RegExp(pattern, 'g'))?.reverse() ?? []) prompts.add(text);
  } while (scroller.scrollTop > 0 || scroller.querySelector('.earlier'));
  return { worstJump, prompts: [...prompts] };
}
