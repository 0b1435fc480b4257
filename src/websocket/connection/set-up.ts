import { firstValueFrom, isObservable, lastValueFrom, Observable, takeUntil } from 'rxjs';
import { isThenable } from '../../support/is-thenable.js';
import { warn } from '../../support/warn.js';
import { callThen } from '../call-then.js';
import type { SocketSetup } from '../types.js';
import type { Outbox, Outgoing } from './outbox.js';
import type { Requests } from './requests.js';
import type { Session } from '../session/session.js';
import { NAME, type MessageSettings } from '../settings.js';
import { SocketClosedError } from '../socket-closed-error.js';
import { ABNORMAL_CLOSURE } from '../socket/socket-like.js';

/** Runs `onOpen` on a new socket, and then `onDone`. If it fails, so does the session. */
export function setUp<In, Out>(
  session: Session,
  { onOpen, encode }: MessageSettings<In, Out>,
  outbox: Outbox,
  requests: Requests<In, Out>,
  onDone: () => void,
): void {
  const fail = (error: unknown): void => session.abandon('onOpen failed', error);
  const post = (outgoing: Outgoing): void => {
    // A login meant for this socket must not reach the next.
    if (session.state === 'ended')
      throw new SocketClosedError(ABNORMAL_CLOSURE, 'the socket that onOpen was given is gone');
    outbox.sendOnThisSocket(outgoing);
  };
  const unsent = new Set<object>();
  const setup: SocketSetup<In, Out> = {
    send: message => post({ frame: encode(message), onDrop: fail }),
    request(request) {
      const postQuestion = (outgoing: Outgoing): void => {
        unsent.delete(reply$);
        post(outgoing);
      };
      const reply$ = requests.create(request, postQuestion, 'onOpen');
      unsent.add(reply$);
      return awaitable(reply$);
    },
  };
  const ended$ = new Observable<void>(subscriber => session.lifetime.add(() => subscriber.next()));
  const follow = (result: unknown): unknown =>
    isObservable(result) ? lastValueFrom(result.pipe(takeUntil(ended$)), { defaultValue: undefined }) : result;
  const run = (): unknown => {
    const result = onOpen?.(setup);
    // An async function may return an observable too, after it has awaited a token.
    return isThenable(result) && !isObservable(result) ? Promise.resolve(result).then(follow) : follow(result);
  };
  const finish = (): void => {
    if (unsent.size > 0) warn(`${NAME}: onOpen ended with a request that it never sent. Await it, or return it.`);
    onDone();
  };
  callThen(session.lifetime, run, finish, fail);
}

/** Awaiting a plain observable does nothing, which would skip a login without a word. */
function awaitable<T>(reply$: Observable<T>): Observable<T> & PromiseLike<T> {
  const then: PromiseLike<T>['then'] = (onReply, onError) => firstValueFrom(reply$).then(onReply, onError);
  return Object.assign(reply$, { then });
}
