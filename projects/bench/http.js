// How much of a real server's quota `learn` uses, with no rate configured.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Limiter } from 'rxjs-sluice';
import { throttledFetch } from 'rxjs-sluice/http';
import '../../scripts/children.js';
import { figure, percent, table, verdict } from './report.js';

const [REQUESTS, LIMIT, WINDOW] = [500, 50, 1000];

export async function http() {
  const child = fork(new URL('./http-servers.js', import.meta.url), [LIMIT, WINDOW]);
  const rows = [];
  try {
    const [servers] = await once(child, 'message');
    for (const [name, url] of servers) {
      const get = throttledFetch(new Limiter(), { learn: true, retry: 0 });
      const start = performance.now();
      const responses = await Promise.all(Array.from({ length: REQUESTS }, () => get(url)));
      const elapsed = performance.now() - start;
      const refused = responses.filter(({ ok }) => !ok).length;
      // Each window that had begun by the end counts whole.
      const used = (REQUESTS - refused) / (LIMIT * Math.ceil(elapsed / WINDOW));
      const target = verdict(`learn against ${name}`, refused === 0 && used >= 0.9, 'no 429, ≥ 90%');
      rows.push([name, String(refused), figure(elapsed / 1000), percent(used), target]);
    }
  } finally {
    child.kill();
  }
  table(
    `learn: ${REQUESTS} requests at once, ${LIMIT} allowed a second`,
    ['server', '429s', 's', 'quota used', 'target'],
    rows,
  );
}
