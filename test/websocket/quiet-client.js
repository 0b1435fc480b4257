// Listens with default options, in Node or Bun, and then prints the statuses that it went through.
import { WebSocket } from 'ws';
import { connectSocket } from '../../src/websocket/index.js';

const [url, kind, duration] = process.argv.slice(2);
const feed = connectSocket(url, kind === 'ws' ? { WebSocket } : {});
const statuses = [];
feed.status$.subscribe(status => statuses.push(status));
feed.messages$.subscribe();
setTimeout(() => {
  console.log(statuses.join());
  feed.close();
}, Number(duration));
