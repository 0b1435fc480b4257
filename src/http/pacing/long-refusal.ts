import { bareRefusal, type Reply } from '../reply.js';
import { isWrite, type HttpRequest } from '../request.js';
import { credentialsOf } from './traits.js';

/** A request, with the number of the cookies that go with it. */
interface Sender {
  readonly request: HttpRequest;
  readonly cookies: number;
}

/** A refusal whose wait some would not sit out. It answers them in the server's place. */
export class LongRefusal {
  readonly #reply: Reply;
  readonly #refused: Sender;

  constructor(
    reply: Reply,
    refused: Sender,
    readonly endsAt: number,
  ) {
    this.#reply = reply;
    this.#refused = refused;
    // Now, before its own caller reads it.
    void reply.bytes?.();
  }

  /** Only the same user may see what the server wrote, and a query or a body may name the user too. */
  answerFor({ request, cookies }: Sender, now: number): Reply {
    const refused = this.#refused.request;
    const isSameUser =
      cookies === this.#refused.cookies &&
      credentialsOf(request) === credentialsOf(refused) &&
      request.url.search === refused.url.search &&
      request.method === refused.method &&
      (!isWrite(request.method) || (typeof request.body === 'string' && request.body === refused.body));
    const url = request.url.href;
    return isSameUser ? { ...this.#reply, url } : bareRefusal(this.#reply, this.endsAt - now, url);
  }
}
