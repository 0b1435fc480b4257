// Plays each scene the plain way and with rxjs-sluice, against a real server, and fails if a promise is broken.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { styleText } from 'node:util';
import { CREDIT } from './api.js';
import type { Scene } from './scene.js';
import { backpressure } from './scenes/backpressure.js';
import { batchedLookups } from './scenes/batched-lookups.js';
import { fileEdits } from './scenes/file-edits.js';
import { learnedLimit } from './scenes/learned-limit.js';
import { liveFeed } from './scenes/live-feed.js';
import { orderedLookups } from './scenes/ordered-lookups.js';
import { rateLimited } from './scenes/rate-limited.js';
import { sharedBudget } from './scenes/shared-budget.js';
import { typeAhead } from './scenes/type-ahead.js';
import { LEGEND, Timeline } from './timeline.js';

const SCENES = [
  orderedLookups,
  rateLimited,
  learnedLimit,
  typeAhead,
  liveFeed,
  fileEdits,
  batchedLookups,
  sharedBudget,
  backpressure,
];
/** A scene takes a few seconds, so one that takes this long hangs. */
const SCENE_DEADLINE = 30_000;

const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
  process.stdout.isTTY ? styleText(style, text) : text;

async function play({ title, promise, plain, sluice }: Scene, server: string): Promise<boolean> {
  const takes = [];
  for (const [label, way] of [plain, sluice]) {
    const timeline = new Timeline();
    takes.push({ label, timeline, ...(await way(server, timeline)) });
  }

  const longest = Math.max(...takes.map(({ timeline }) => timeline.duration));
  console.log(`\n${paint('bold', title)}`);
  for (const { label, timeline, figures } of takes) {
    console.log(`\n  ${paint('cyan', label)}\n${timeline.draw(longest).join('\n')}`);
    console.log(`  ${Math.round(timeline.duration)} ms; ${figures}`);
  }
  const { holds } = takes[1];
  console.log(`\n  ${holds ? paint('green', '✓ kept') : paint('red', '✗ BROKEN')}: ${promise}`);
  return holds;
}

const deadline = setTimeout(() => {
  console.error(`The tour has not moved on for ${SCENE_DEADLINE / 1000} s.`);
  process.exit(1);
}, SCENE_DEADLINE).unref();

const child = fork(new URL('./server/child.ts', import.meta.url));
try {
  const [server] = (await once(child, 'message')) as [string];
  // The first fetch of a process is slow, and would be held against the first scene.
  await (await fetch(`${server}/api/city?id=0`)).text();
  console.log(`A tour of rxjs-sluice, against ${server}\n${CREDIT}\n${LEGEND}`);
  let kept = 0;
  for (const scene of SCENES) {
    deadline.refresh();
    kept += Number(await play(scene, server));
  }
  console.log(`\n${kept} of ${SCENES.length} promises kept. The scenes are in projects/tour/scenes.`);
  process.exitCode = kept === SCENES.length ? 0 : 1;
} finally {
  child.kill();
}
