import type { StoreHost } from '../../limiter/store/store.js';
import { Command, type Reply, type Topic } from './command.js';
import type { Protocol } from './protocol.js';

const MOST_IN_FLIGHT = 32;

export interface SenderListener {
  /** Whether the news must not wait for the commands in flight. */
  isUrgent(): boolean;
  /** Comes before the topics hear the reply. */
  onReply(reply: Reply): void;
  /** Comes after the topics have taken their news back. */
  onFailure(error: unknown): void;
}

/** Decides when to send a command. News that can wait for the one in flight does, and so shares the next. */
export class Sender {
  /** From a failure until a reply or `resume`, only `send` sends. */
  #isHalted = false;
  #inFlight = 0;
  #isDue = false;
  #mustSpeak = false;
  #hasLeftovers = false;
  readonly #awaitingQuiet: (() => void)[] = [];

  constructor(
    private readonly protocol: Protocol,
    private readonly host: StoreHost,
    /** They write in this order, and are settled in the reverse one. */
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
    this.#hasLeftovers = command.isFull;
    this.#inFlight++;

    const onAnswer = (reply: Reply | undefined): void => {
      if (reply) {
        this.#isHalted = false;
        this.listener.onReply(reply);
      } else if (hadToSpeak) {
        this.#mustSpeak = true;
      }
      for (const settle of settles) settle(reply);
    };
    const onFailure = (error: unknown): void => {
      for (const settle of settles) settle(undefined);
      this.#isHalted = true;
      this.listener.onFailure(error);
    };
    this.protocol.send(command).then(
      reply => this.#endFlight(() => onAnswer(reply)),
      (error: unknown) => this.#endFlight(() => onFailure(error)),
    );
  }

  resume(): void {
    this.#isHalted = false;
  }

  /** Resolves once Redis has answered all that was said so far, or cannot. */
  whenQuiet(): Promise<void> {
    this.sendSoon();
    return new Promise(resolve => this.#awaitingQuiet.push(resolve));
  }

  get #maySend(): boolean {
    return !this.#isHalted && this.#inFlight < MOST_IN_FLIGHT && this.hasNews;
  }

  #endFlight(tell: () => void): void {
    this.#inFlight--;
    this.sendSoon();
    this.host.atomically(tell);
  }

  async #sendAfterTurn(): Promise<void> {
    this.#isDue = true;
    // Long enough for a task that is a resolved promise to finish, which saves reporting its start.
    for (let turn = 0; turn < 4; turn++) await Promise.resolve();
    this.#isDue = false;
    while (this.#maySend && (this.#inFlight === 0 || this.#hasLeftovers || this.listener.isUrgent())) this.send();
    // In an outage the tries can overlap, so that one is always in flight.
    if (this.#inFlight === 0 || this.#isHalted) for (const resolve of this.#awaitingQuiet.splice(0)) resolve();
  }
}
