import { Command, type Reply, type Topic } from './command.js';
import type { Protocol } from './protocol.js';

const MOST_IN_FLIGHT = 32;

/** With no reply and no failure, Redis ignored the command. */
export interface Outcome {
  readonly reply?: Reply;
  readonly failure?: { readonly error: unknown };
}

export interface SenderListener {
  /** Whether the news must not wait for the commands in flight. */
  isUrgent(): boolean;
  /** Must call `settle`, which tells the topics. */
  onOutcome(outcome: Outcome, settle: () => void): void;
}

/** Decides when to send a command. News that can wait for the one in flight does, and so shares the next. */
export class Sender {
  /** Only `send` sends meanwhile. */
  isHalted = false;
  #inFlight = 0;
  #isDue = false;
  #mustSpeak = false;
  #hasBacklog = false;
  readonly #awaitingQuiet: (() => void)[] = [];

  constructor(
    private readonly protocol: Protocol,
    /** They write in this order, and hear the outcome in the reverse one. */
    private readonly topics: readonly Topic[],
    private readonly listener: SenderListener,
  ) {}

  get hasNews(): boolean {
    return this.#mustSpeak || this.topics.some(topic => topic.hasNews);
  }

  /** Sends a command even if no topic has news, since every command carries the limits and is told of a reset. */
  speak(): void {
    this.#mustSpeak = true;
    this.sendSoon();
  }

  /** Whatever else happens in this turn joins the same command. */
  sendSoon(): void {
    if (!this.#isDue) void this.#sendAfterTurn();
  }

  sendNow(): void {
    while (this.#maySend) this.send();
  }

  send(): void {
    const command = new Command();
    const settles = this.topics.map(topic => topic.write(command)).reverse();
    const hadToSpeak = this.#mustSpeak;
    this.#mustSpeak = false;
    this.#hasBacklog = command.isFull;
    this.#inFlight++;
    const onOutcome = (outcome: Outcome): void => {
      this.#inFlight--;
      if (!outcome.reply && !outcome.failure) this.#mustSpeak ||= hadToSpeak;
      this.sendSoon();
      this.listener.onOutcome(outcome, () => settles.forEach(settle => settle(outcome.reply)));
    };
    this.protocol.send(command).then(
      reply => onOutcome({ reply }),
      (error: unknown) => onOutcome({ failure: { error } }),
    );
  }

  /** Resolves once Redis has answered all that was said so far, or cannot. */
  whenQuiet(): Promise<void> {
    this.sendSoon();
    return new Promise(resolve => this.#awaitingQuiet.push(resolve));
  }

  get #maySend(): boolean {
    return !this.isHalted && this.#inFlight < MOST_IN_FLIGHT && this.hasNews;
  }

  async #sendAfterTurn(): Promise<void> {
    this.#isDue = true;
    // Long enough for a task that is a resolved promise to finish, which saves reporting its start.
    for (let turn = 0; turn < 4; turn++) await Promise.resolve();
    this.#isDue = false;
    while (this.#maySend && (this.#inFlight === 0 || this.#hasBacklog || this.listener.isUrgent())) this.send();
    // In an outage the tries can overlap, so that one is always in flight.
    if (this.#inFlight === 0 || this.isHalted) for (const resolve of this.#awaitingQuiet.splice(0)) resolve();
  }
}
