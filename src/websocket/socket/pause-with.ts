import type { Valve } from '../../flow/valve.js';
import type { Cancel, Clock } from '../../support/clock.js';
import { OPEN, type SocketLike } from './socket-like.js';

/** Well inside any peer's heartbeat, whose settings we cannot know. */
const PONG_INTERVAL = 250;

/** Who holds each socket paused. It resumes when the last of them lets go. */
const pausers = new WeakMap<SocketLike, Set<unknown>>();

/**
 * Pauses a socket while the valve is closed, until the returned function is called. The peer's pings then wait
 * unread behind its data, so it is sent pongs that it did not ask for, as RFC 6455 allows.
 */
export function pauseWith(valve: Valve, socket: SocketLike, clock: Clock): Cancel {
  const holders = pausers.get(socket) ?? new Set();
  pausers.set(socket, holders);
  let isValveOpen = true;
  let cancelPong: Cancel | undefined;

  const reassure = (): void => {
    cancelPong = undefined;
    if (isValveOpen || !socket.pong || socket.readyState !== OPEN) return;
    // Bytes that already wait to go out will tell the peer as much.
    if (!socket.bufferedAmount) socket.pong();
    cancelPong = clock.after(PONG_INTERVAL, reassure);
  };
  const follow = (open: boolean): void => {
    isValveOpen = open;
    if (!open) {
      holders.add(follow);
      socket.pause?.();
      if (!cancelPong) reassure();
    } else if (holders.delete(follow) && holders.size === 0) {
      socket.resume?.();
    }
  };
  // `ws` ignores a pause while it connects.
  const onOpen = (): void => follow(isValveOpen);

  socket.addEventListener('open', onOpen);
  const following = valve.open$.subscribe(follow);
  return () => {
    socket.removeEventListener('open', onOpen);
    following.unsubscribe();
    cancelPong?.();
    follow(true);
  };
}
