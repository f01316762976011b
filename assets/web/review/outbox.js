// Takes the user's corrections to the server in order, however fast they come. The page never
// waits for one: those that come while a request is under way go together in the next.

const POLL_MS = 3000;

export class Outbox {
  /** `onState` gets each new state of the match, and `onRefusal` a sentence and its step. */
  constructor(url, onState, onRefusal) {
    Object.assign(this, { url, onState, onRefusal });
    this.waiting = [];
    this.sent = null;
    this.done = [];
    this.isClosed = false;
  }

  /** The steps of which the latest state knows nothing yet. */
  get pending() {
    return [...(this.sent ?? []), ...this.waiting];
  }

  /** Send a step: the `actions` of one key or tap, and whatever the page needs to go back to it. */
  add(step) {
    this.waiting.push(step);
    this.done.push(step);
    this.send();
  }

  /** Take back the last step, and return it. One of an earlier visit is known only to the server. */
  undo() {
    const step = this.done.pop();
    if (step && this.waiting.at(-1) === step) this.waiting.pop();
    else this.waiting.push({ undoes: step ?? { made: 1 } });
    this.send();
    return step;
  }

  async send(mustAsk = false) {
    if (this.sent || !(mustAsk || this.waiting.length)) return;
    clearTimeout(this.timer);
    const steps = (this.sent = this.waiting.splice(0));
    let answer;
    try {
      const response = await this.request(steps);
      if (!response.ok) throw new Error(await response.text());
      answer = await response.json();
    } catch (error) {
      this.fail(steps, error);
      return;
    }
    this.sent = null;
    const refused = steps.flatMap((step) => this.settle(step, answer.refusals));
    if (!this.isClosed) {
      for (const [text, step] of refused) this.onRefusal(text, step);
      this.onState(answer.state);
      const { is_analysing, points } = answer.state;
      if (is_analysing || points.some((point) => point.is_searched)) this.askLater();
    }
    this.send();
  }

  request(steps) {
    for (const step of steps) {
      // Only now is it known how much of the step to be undone the library took.
      step.actions ??= Array(step.undoes.made ?? 0).fill({ do: "undo" });
    }
    if (!steps.length) return fetch(this.url);
    const body = JSON.stringify(steps.flatMap((step) => step.actions));
    const headers = { "Content-Type": "application/json" };
    return fetch(this.url, { method: "POST", headers, body, keepalive: true });
  }

  settle(step, refusals) {
    const own = refusals.splice(0, step.actions.length);
    step.made = own.filter((text) => !text).length;
    if (!step.made) this.done = this.done.filter((other) => other !== step);
    return own.filter(Boolean).map((text) => [text, step]);
  }

  /** Whether the server took them is unknown, so they are not sent twice: its state will say. */
  fail(steps, error) {
    const lost = [...steps, ...this.waiting.splice(0)];
    this.sent = null;
    this.done = [];
    if (this.isClosed) return;
    const cause = error instanceof TypeError ? "The server cannot be reached." : error.message;
    const loss = lost.length ? " Your last answer may not have been saved." : "";
    this.onRefusal(cause + loss, lost[0]);
    this.askLater();
  }

  askLater() {
    this.timer = setTimeout(() => this.send(true), POLL_MS);
  }

  /** The tab is being closed, so what waits cannot wait for its turn. */
  flush() {
    if (this.waiting.length) this.request(this.waiting.splice(0));
  }

  /** What waits is still sent. */
  close() {
    this.isClosed = true;
    clearTimeout(this.timer);
  }
}
