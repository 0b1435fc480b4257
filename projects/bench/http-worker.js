// One HTTP client, against every server at once.
import ky from 'ky';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Limiter } from 'rxjs-sluice';
import { throttledFetch } from 'rxjs-sluice/http';
import { serve } from './processes.js';

const [LATENCY, RETRIES, DEADLINE] = [100, 3, 170_000];
/** Between the starts of two runs, so that their bursts do not slow each other. */
const STAGGER = 1300;

const CLIENTS = {
  learn: fetch => throttledFetch(new Limiter(), { learn: true, retry: RETRIES, fetch }),
  ky: fetch => ky.create({ retry: RETRIES, timeout: false, fetch }),
};

const agent = new Agent({ keepAlive: true, maxSockets: 16, timeout: 2000 });

/** A GET from far away. Node's own `fetch` would open a connection for each request of a burst, and its CPU time would count. */
async function distantFetch(input) {
  await sleep(LATENCY / 2);
  const [message] = await once(get(input.url ?? input, { agent }), 'response');
  const { statusCode: status, headers } = message.resume();
  return sleep(LATENCY / 2, new Response(null, { status, headers }));
}

async function measure(urls, { limit, window, requests }) {
  let [refused, served] = [0, 0];
  const send = CLIENTS[process.argv[2]](async input => {
    const response = await distantFetch(input);
    response.ok ? served++ : refused++;
    return response;
  });

  const began = performance.now();
  const calls = Array.from({ length: requests }, (_, index) => send(urls[index % urls.length]));
  const isCut = await Promise.race([Promise.allSettled(calls).then(() => false), sleep(DEADLINE, true)]);
  const elapsed = performance.now() - began;
  // The first window's worth is free to anyone. Giving up early must not count as keeping pace.
  const allowed = Math.max((limit * elapsed) / window, requests - limit);
  return { refused, lost: requests - served, share: (served - limit) / allowed, elapsed, isCut };
}

serve(async ({ servers, quota }) => {
  const delays = monitorEventLoopDelay();
  delays.enable();
  const runs = await Promise.all(
    servers.map(({ urls }, index) => urls.length > 0 && sleep(STAGGER * index).then(() => measure(urls, quota))),
  );
  return { runs, longestStall: delays.max / 1e6 };
});
