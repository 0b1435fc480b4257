import { warn } from '../../support/warn.js';
import type { Advice } from '../headers/advice.js';
import type { Reply } from '../reply.js';
import { isWrite } from '../request.js';
import type { Flight, Ticket } from './ticket.js';
import { credentialsOf } from './traits.js';

/** A refusal whose wait some would not sit out. It answers them in the server's place. */
export interface LongRefusal {
  readonly reply: Reply;
  readonly advice: Advice;
  readonly flight: Flight;
  readonly endsAt: number;
}

/** Only the same user may see what the server wrote, and a query or a body may name the user too. */
export function copyFor({ request, cookies }: Ticket, { reply, flight }: LongRefusal): Reply | undefined {
  const refused = flight.ticket.request;
  const isSameUser =
    cookies === flight.ticket.cookies &&
    credentialsOf(request) === credentialsOf(refused) &&
    request.url.search === refused.url.search &&
    request.method === refused.method &&
    (!isWrite(request.method) || (typeof request.body === 'string' && request.body === refused.body));
  return isSameUser ? { ...reply, url: request.url.href } : undefined;
}

/** Only the user can know whether requests that look different share a limit. */
export function askForKey(): void {
  warn(
    'Requests that look different, as signed ones or those of several accounts do, are being refused or paused together. ' +
      'If they share a quota, give them one key in throttledFetch or provideThrottle, such as key: url => url.origin. ' +
      'If not, give each account a key of its own, such as key: (url, { headers }) => accountOf(headers).',
  );
}
