let turn: Promise<void> | undefined;

/**
 * Whether some task is waiting for the event loop. Others then yield too: or each message of a backlog would
 * start a task that takes a whole time slice before the next message can supersede it.
 */
export function isYielding(): boolean {
  return !!turn;
}

/** A message, unlike a timer, is neither clamped to 4 ms nor throttled in a hidden tab. */
export function nextTurnOfEventLoop(): Promise<void> {
  return (turn ??= new Promise(resolve => {
    const goOn = (): void => resolve((turn = undefined));
    if (typeof MessageChannel === 'undefined') return void setTimeout(goOn);
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      goOn();
    };
    port2.postMessage(0);
  }));
}
