export type Cancel = () => void;

/** Time in milliseconds that never runs backwards, and timers on that time. */
export interface Clock {
  now(): number;
  after(delay: number, action: () => void): Cancel;
}
