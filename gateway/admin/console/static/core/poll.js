// Runs a task again and again: never two at once, and not while the tab is hidden.

// After a slow round the pause is this many times its length, so a busy exchange is asked less.
const REST_FACTOR = 3;
const LONGEST_PAUSE_MS = 10_000;

export class Poll {
  #task;
  #timer;
  #isRunning = false;
  #isWantedAgain = false;

  /** `task` resolves to the milliseconds until its next round. */
  constructor(task) {
    this.#task = task;
    document.addEventListener("visibilitychange", () => this.now());
  }

  async now() {
    clearTimeout(this.#timer);
    this.#isWantedAgain = this.#isRunning;
    if (this.#isRunning || document.hidden) return;
    this.#isRunning = true;
    const started = performance.now();
    let pauseMs = LONGEST_PAUSE_MS;
    try {
      pauseMs = await this.#task();
    } finally {
      this.#isRunning = false;
      const restMs = Math.min(REST_FACTOR * (performance.now() - started), LONGEST_PAUSE_MS);
      const delayMs = this.#isWantedAgain ? 0 : Math.max(pauseMs, restMs);
      this.#timer = setTimeout(() => this.now(), delayMs);
    }
  }
}
