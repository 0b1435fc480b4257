/** Every call is in exactly one of these counts. */
export class Tally {
  running = 0;
  /** Includes calls that sleep between two attempts. */
  waiting = 0;
  completed = 0;
  failed = 0;
  dropped = 0;

  add(waiting: number, running: number): void {
    this.waiting += waiting;
    this.running += running;
  }

  get isIdle(): boolean {
    return this.running + this.waiting === 0;
  }
}
