import type { Valve } from '../../flow/valve.js';
import type { Cancel, Clock } from '../../support/clock.js';
import { warn } from '../../support/warn.js';
import { OPEN, type SocketLike } from './socket-like.js';
import { readAhead, unreadOf, wasCutOff } from './transport.js';

/** Well inside any peer's heartbeat, whose settings we cannot know. */
const PONG_INTERVAL = 150;
/** More than an operating system holds, by default, for a sender that has closed its socket. */
const READ_AHEAD = 8 * 2 ** 20;
/** Bytes in one interval. At this rate the read-ahead is full in eight seconds, so no pong is put off for longer. */
const BURST = 150_000;

/** Who holds each socket paused. It resumes when the last of them lets go. */
const pausers = new WeakMap<SocketLike, Set<unknown>>();

/**
 * Valves that have stayed closed since a socket was cut off, and so may hold all that it had read ahead. No further socket
 * reads ahead behind them, or a server that drops slow readers would add that much to the backlog with each reconnection.
 */
const overfilled = new WeakSet<Valve>();

/** Until the valve closes, a socket that cannot pause has cost nothing. */
function warnOnClose(valve: Valve): Cancel {
  const watching = valve.open$.subscribe(open => {
    if (open) return;
    warn(
      "a socket's valve has closed, but the socket cannot pause, so messages keep coming. " +
        'Use ws 8.3 or later, or bound the backlog with maxQueue and overflow in place of the valve.',
    );
  });
  return () => watching.unsubscribe();
}

/**
 * Pauses a socket while the valve is closed, until the returned function is called. The peer's pings then wait
 * unread behind its data, so it is sent pongs that it did not ask for, as RFC 6455 allows.
 *
 * But writing to a peer that has closed TCP makes its system discard all that it had yet to deliver. So the socket
 * first reads ahead, and no pong is sent while a burst is still coming in, or once the end of the stream is in sight.
 */
export function pauseWith(valve: Valve, socket: SocketLike, clock: Clock): Cancel {
  if (!socket.pause) return warnOnClose(valve);
  const holders = pausers.get(socket) ?? new Set();
  pausers.set(socket, holders);
  let isValveOpen = true;
  let cancelPong: Cancel | undefined;

  const schedulePong = (): void => {
    const unreadBefore = unreadOf(socket).length;
    cancelPong = clock.after(PONG_INTERVAL, () => {
      const { length, ended } = unreadOf(socket);
      cancelPong = undefined;
      if (ended || socket.readyState !== OPEN) return;
      // Bytes that already wait to go out will tell the peer as much.
      if (length - unreadBefore < BURST && !socket.bufferedAmount) socket.pong?.();
      if (!isValveOpen) schedulePong();
    });
  };
  const follow = (open: boolean): void => {
    isValveOpen = open;
    if (!open) {
      holders.add(follow);
      socket.pause?.();
      if (!overfilled.has(valve)) readAhead(socket, READ_AHEAD);
      if (socket.pong && !cancelPong) schedulePong();
    } else if (holders.delete(follow) && holders.size === 0) {
      socket.resume?.();
    }
  };
  // `ws` ignores a pause while it connects.
  const onOpen = (): void => follow(isValveOpen);

  socket.addEventListener('open', onOpen);
  const following = valve.open$.subscribe(open => {
    if (open) overfilled.delete(valve);
    follow(open);
  });
  return () => {
    socket.removeEventListener('open', onOpen);
    following.unsubscribe();
    cancelPong?.();
    if (!isValveOpen && wasCutOff(socket)) overfilled.add(valve);
    follow(true);
  };
}
