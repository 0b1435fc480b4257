/** Specs empty it, to hear a warning again. */
export const said = new Set<string>();

/** For a slip that must not throw, since a working program may contain it. Each message is printed once. */
export function warn(message: string): void {
  if (said.has(message)) return;
  said.add(message);
  console.warn(`rxjs-sluice: ${message}`);
}
