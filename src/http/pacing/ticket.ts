import type { Reply } from '../reply.js';
import type { HttpRequest } from '../request.js';
import type { Barrier } from './lines.js';
import { traitsOf, type Traits } from './traits.js';

/** What a client's options say of waiting. */
export interface Patience {
  readonly maxRetryAfter: number;
  /** The longest wait for the reset of a quota that a response has said is spent. */
  readonly maxReset: number;
  readonly learns: boolean;
  readonly onLongPause?: () => void;
}

/** A pacer's record of a request, from its call until its end. Only the pacer writes it. */
export class Ticket {
  /** When it was first held on a presumption. */
  presumedSince: number | undefined;
  /** The pause of its own last refusal. */
  refusedBy: Barrier | undefined;
  /** Traits take 1.5 kB, so they are worked out when a limit is near, and not kept while the request waits. */
  keptTraits: Traits | undefined;

  /** `turnAway` answers it with a refusal, unsent. */
  constructor(
    readonly request: HttpRequest,
    readonly patience: Patience,
    readonly pacer: { readonly isWhole: boolean; readonly awaitsFarResets: boolean },
    readonly cookies: number,
    readonly turnAway: (refusal: Reply) => void,
  ) {}

  /** A refusal that asks for more is not sat out. */
  get longestWait(): number {
    return this.pacer.awaitsFarResets ? this.patience.maxReset : this.patience.maxRetryAfter;
  }

  get traits(): Traits {
    return (this.keptTraits ??= traitsOf(this.request, this.pacer.isWhole, this.cookies));
  }
}

/** One attempt, from when it is sent until it has an answer. */
export interface Flight {
  readonly sentAt: number;
  readonly ticket: Ticket;
  /** The pauses during whose wait it left, to find out whether they apply. */
  readonly scouted: Barrier[];
}

/** `'served'` by the server itself, `'refused'`, `'failed'` in a way that says nothing of limits, or `'cancelled'`. */
export type Landing = 'served' | 'refused' | 'failed' | 'cancelled';
