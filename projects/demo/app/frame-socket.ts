import { connectSocket, type SocketConnection } from 'rxjs-sluice/websocket';
import type { BurstRequest, Frame } from '../../tour/api.js';

export function frameSocket(): SocketConnection<Frame, BurstRequest> {
  return connectSocket(location.origin.replace('http', 'ws'));
}
