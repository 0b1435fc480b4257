// Tells the pacers what a reply says of the server's limits.

import { andThen, type Awaitable } from '../../support/and-then.js';
import { backoff } from '../../support/backoff.js';
import { adviceOf, type Advice } from '../headers/advice.js';
import type { CacheAge } from '../headers/cache-age.js';
import { read } from '../headers/header-values.js';
import type { Quota } from '../headers/quotas.js';
import type { Pacer } from '../pacing/pacer.js';
import type { Pause } from '../pacing/pause.js';
import type { Flight } from '../pacing/ticket.js';
import { ofWholeRoute, type Traits } from '../pacing/traits.js';
import type { Reply } from '../reply.js';
import { isIdempotent, isWrite } from '../request.js';

/** One attempt and its reply. */
export interface Trip {
  readonly flight: Flight;
  readonly reply: Reply;
  readonly advice: Advice;
  readonly pacer: Pacer;
  /** Set if a redirect led to another key: its pacer, and the request as it arrived there. */
  readonly elsewhere?: { readonly pacer: Pacer; readonly traits: Traits };
}

/** Whether the reply asks for a wait that its request will not sit out. */
export function isTooLong({ advice, flight }: Trip): boolean {
  return askedWait(advice) > flight.ticket.longestWait;
}

/** Starts or extends a pause. Where the server names no wait, `ownDelay` may. */
export function heedRefusal(
  trip: Trip,
  ownDelay: () => Awaitable<number | undefined>,
): { pause: Pause; duration: Awaitable<number> } {
  const { flight, advice, elsewhere } = trip;
  const { ticket } = flight;
  const { wait, leastPause: least, quotas } = advice;
  const { pacer, traits } = elsewhere ?? { pacer: trip.pacer, traits: ticket.traits };
  const isGradual = quotas.length === 0 ? ticket.patience.learns : quotas.some(refills);
  const evidence = { traits, wait, isRefusal: true, isGradual };
  // One redirect says little of the route's other requests. With a second, they would likely all run into the pause.
  const isShared = elsewhere && pacer.isPaused && isIdempotent(ticket.request.method) && !isTooLong(trip);

  if (elsewhere) trip.pacer.land(flight, 'served');
  else pacer.land(flight, 'refused', quotas);
  const pause = pacer.note(evidence, elsewhere ? undefined : flight);

  // A refusal that names no wait, or a wait of 0, backs off all the same.
  const usual = least ? backoff(pause.streak, least, 30 * least) : backoff(pause.streak);
  const duration = andThen(wait || ownDelay(), (chosen = usual) => {
    const length = Math.min(Math.max(chosen, least ?? 0), ticket.longestWait);
    pacer.pauseFor(pause, length);
    if (isShared) trip.pacer.pauseFor(trip.pacer.note({ ...evidence, traits: ofWholeRoute(ticket.traits) }), length);
    if (isTooLong(trip)) pacer.refuseWith(pause, trip, askedWait(advice));
    return length;
  });
  return { pause, duration };
}

/** For any reply but a refusal. One that says nothing remains brings a pause too. */
export function heedAnswer(trip: Trip, cacheAge: CacheAge, now: number): void {
  const { flight, reply, advice, elsewhere } = trip;
  const { ticket, sentAt } = flight;
  const spentFor = advice.isSpent && isIdempotent(ticket.request.method) ? advice.wait : undefined;
  const url = reply.redirectedTo ?? ticket.request.url;
  const age = advice.quotas.length > 0 ? cacheAge.of(url.origin, reply.headers, sentAt, now, spentFor) : 0;
  const { quotas, isSpent, wait } = age > 0 ? adviceOf(reply, age) : advice;
  // What remained some time ago says nothing of now, unless it was nothing.
  const current = quotas.filter(quota => age === 0 || quota.remaining === 0);
  if (elsewhere) trip.pacer.land(flight, 'served');
  else trip.pacer.land(flight, reply.status < 500 && age === 0 ? 'served' : 'failed', current);
  if (mayChangeCookies(trip)) trip.pacer.noteNewCookies();

  // `Retry-After` alone concerns one resource, as in a 202 that says when to poll.
  if (!isSpent || !wait) return;
  const { pacer, traits } = elsewhere ?? { pacer: trip.pacer, traits: ticket.traits };
  const duration = Math.min(wait, (elsewhere ? wait : pacer.learnedWait(traits)) ?? wait);
  // Part of a wait would only put off the refusal.
  if (duration <= 0 || duration > ticket.patience.maxReset) return;
  pacer.awaitsFarResets ||= duration > ticket.patience.maxRetryAfter;
  pacer.pauseFor(pacer.note({ traits, wait, isRefusal: false, isGradual: quotas.some(refills) }), duration);
}

const refills = ({ remaining, fullIn }: Quota): boolean => remaining === 0 && fullIn !== undefined;

function askedWait({ wait = 0, leastPause = 0 }: Advice): number {
  return Math.max(wait, leastPause);
}

/** A browser hides `Set-Cookie`, so there any write that succeeds may have been a login. */
function mayChangeCookies({ reply, flight: { ticket } }: Trip): boolean {
  if ('document' in globalThis && isWrite(ticket.request.method) && reply.status < 400) return true;
  return read(reply.headers, 'set-cookie') !== '';
}
