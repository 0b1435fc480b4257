import { bareRefusal, type Reply } from '../reply.js';
import { isWrite, type HttpRequest } from '../request.js';
import { credentialsOf } from './traits.js';

/** A request, with the number of the cookies that go with it. */
export interface Sender {
  readonly request: HttpRequest;
  readonly cookies: number;
}

/** So many more are sent to get a refusal of their own, before a backlog is answered without one. */
const MOST_SENT = 5;

/** A refusal whose wait some would not sit out. It answers them in the server's place. */
export class LongRefusal {
  readonly #reply: Reply;
  readonly #refused: Sender;
  /** How many came before it in the same pause. */
  readonly #earlier: number;

  constructor(
    reply: Reply,
    refused: Sender,
    readonly endsAt: number,
    former: LongRefusal | undefined,
  ) {
    this.#reply = reply;
    this.#refused = refused;
    this.#earlier = former ? former.#earlier + 1 : 0;
    // Now, before its own caller reads it.
    void reply.bytes?.();
  }

  get hasRecurred(): boolean {
    return this.#earlier >= MOST_SENT;
  }

  /** Only the same user may see what the server wrote, and a query or a body may name the user too. */
  copyFor({ request, cookies }: Sender): Reply | undefined {
    const refused = this.#refused.request;
    const isSameUser =
      cookies === this.#refused.cookies &&
      credentialsOf(request) === credentialsOf(refused) &&
      request.url.search === refused.url.search &&
      request.method === refused.method &&
      (!isWrite(request.method) || (typeof request.body === 'string' && request.body === refused.body));
    return isSameUser ? { ...this.#reply, url: request.url.href } : undefined;
  }

  bareFor({ request }: Sender, now: number): Reply {
    return bareRefusal(this.#reply, this.endsAt - now, request.url.href);
  }
}
