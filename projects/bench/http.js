// `learn` with no rate configured, beside ky and its retries. Each run has a server of its own, and all run side by side.
import { start } from './processes.js';
import { table, verdict } from './report.js';

const CLIENTS = ['learn', 'ky'];
const QUOTAS = [
  { limit: 100, window: 60_000, requests: 300, leastShare: 0.9 },
  { limit: 12, window: 10_000, requests: 120 },
];

const cells = ({ refused, lost, share, elapsed, isCut }) => [
  refused,
  lost,
  `${Math.round(share * 100)}%`,
  `${Math.round(elapsed / 1000)}${isCut ? ', cut off' : ''}`,
];

function report({ limit, window, requests, leastShare = 0 }, [ours, theirs]) {
  const title = `${requests} requests at once, ${limit} allowed in ${window / 1000} s`;
  const target = `no refusal${leastShare ? `, ≥ ${leastShare * 100}%` : ''}`;
  const rows = ours.servers.map(({ name, namesQuota }, index) => {
    const run = ours.runs[index];
    if (!run) return [name, 'skipped: not installed'];
    const isMet = run.refused + run.lost === 0 && run.share >= leastShare;
    const judged = namesQuota ? verdict(`learn against ${name}, ${title}`, isMet, target) : '';
    return [name, ...cells(run), ...cells(theirs.runs[index]), judged];
  });
  const header = CLIENTS.flatMap(client => [`${client}: refusals`, 'lost', 'quota used', 's']);
  table(`HTTP: ${title}`, ['server', ...header, 'target'], rows);
  const stall = Math.max(ours.longestStall, theirs.longestStall);
  console.log(`\nA client's event loop stood still for at most ${Math.round(stall)} ms.`);
}

export async function http() {
  const workers = [];
  const startWorker = async (file, args) => {
    workers.push(await start(file, args));
    return workers.at(-1);
  };
  try {
    const host = await startWorker('./http-servers.js', []);
    const entries = [];
    for (const quota of QUOTAS) {
      for (const client of CLIENTS) {
        entries.push({
          quota,
          servers: await host.ask(quota),
          worker: await startWorker('./http-worker.js', [client]),
        });
      }
    }
    const results = await Promise.all(
      entries.map(async ({ worker, ...job }) => ({ ...job, ...(await worker.ask(job)) })),
    );
    for (const quota of QUOTAS) {
      const pair = results.filter(result => result.quota === quota);
      report(quota, pair);
    }
  } finally {
    for (const worker of workers) worker.stop();
  }
}
