import type { SocketStatus } from 'rxjs-sluice/websocket';

export interface Drawn {
  chart: number;
  heights: number[];
  sentAt: number;
  /** How old the frame was once its chart was ready. */
  age: number;
}

/** What a worker tells its panel. */
export type Report = { drawn: Drawn } | { status: SocketStatus };
