// Repeats a task for as long as someone looks at the view that started it.

const POLL_MILLISECONDS = 5000;

/** @param {number} milliseconds */
function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

/**
 * The next turn waits for this one, so a slow resolver gets no pile of requests.
 * @param {() => boolean} isShown
 * @param {() => Promise<void>} task
 */
async function pollWhile(isShown, task) {
  for (;;) {
    await pause(POLL_MILLISECONDS);
    await untilVisible();
    if (!isShown()) return;
    await task();
  }
}
