// A socket that floods and is cut now and then, and an HTTP endpoint that refuses, stalls and hangs up.
import { sleep } from '../helpers/record.js';
import { startHttp, startWs } from '../helpers/servers.js';

const counts = { connections: 0, refusals: 0, stalls: 0, hangUps: 0 };
const padding = 'x'.repeat(2000);
let [sent, requests] = [0, 0];

const sockets = await startWs(async socket => {
  const cut = setTimeout(() => socket.terminate(), 1000 + ((++counts.connections * 1700) % 5000));
  // Each send waits for the one before, so only TCP sets the pace.
  while (socket.readyState === socket.OPEN) {
    await new Promise(resolve => socket.send(JSON.stringify({ id: sent++, padding }), () => setImmediate(resolve)));
  }
  clearTimeout(cut);
});

const http = await startHttp(async (request, response) => {
  const number = ++requests;
  if (number % 499 === 0) return void (counts.refusals++, response.writeHead(429, { 'Retry-After': '0.05' }).end());
  if (number % 211 === 0) return void counts.stalls++;
  if (number % 307 === 0) return void (counts.hangUps++, request.socket.destroy());
  await sleep(number % 8);
  response.end('saved');
});

process.on('message', () => process.send(counts));
process.on('disconnect', () => process.exit());
process.send({ socketUrl: sockets.url, httpUrl: http.url });
