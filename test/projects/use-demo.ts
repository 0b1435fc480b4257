import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchBrowser } from '../../scripts/browser.js';
import { forkScript } from '../helpers/child.js';
import { buildDemo } from './build-demo.js';

/** What Chromium itself logs of a request that fails. */
const FAILED_REQUEST = /^Failed to load resource|^WebSocket connection to .* failed/;

/** Call inside `describe`. Serves the demo, and gives each spec a browser profile whose consoles must stay empty. */
export function useDemo() {
  let server, browser, context, folder, complaints, mayFail;

  const serve = async port => {
    const script = new URL('../../projects/demo/serve.ts', import.meta.url);
    server = await forkScript(script, [port], { NOTES_FILE: join(folder, 'notes.json') });
  };

  beforeAll(async () => {
    await buildDemo();
    folder = mkdtempSync(join(tmpdir(), 'sluice-demo-'));
    await serve(0);
    browser = await launchBrowser();
  }, 240_000);
  afterAll(async () => {
    await browser?.close();
    await server?.kill();
    if (folder) rmSync(folder, { recursive: true });
  });
  beforeEach(async () => {
    [complaints, mayFail] = [[], false];
    context = await browser.newContext({ permissions: ['clipboard-read', 'clipboard-write'] });
    context.on('weberror', error => complaints.push(error.error().message));
    context.on(
      'console',
      message => (mayFail && FAILED_REQUEST.test(message.text())) || complaints.push(message.text()),
    );
  });
  afterEach(async () => {
    await context.close();
    expect(complaints).toEqual([]);
  });

  return {
    address: () => server.greeting,
    newTab: () => context.newPage(),
    expectFailedRequests: () => void (mayFail = true),
    /** Kills the server, and after `meanwhile` starts a new one at its address. */
    async restart(meanwhile) {
      mayFail = true;
      await server.kill();
      try {
        await meanwhile();
      } finally {
        await serve(new URL(server.greeting).port);
      }
    },
    /** The next request whose address matches gets no answer. */
    failFirst(pattern) {
      mayFail = true;
      return context.route(pattern, route => route.abort('connectionreset'), { times: 1 });
    },
  };
}

/** Reloads a tab, unless it asks first, in which case the user stays. */
export async function asksBeforeReload(tab) {
  const asked = tab.waitForEvent('dialog').then(dialog => dialog.dismiss());
  const answer = Promise.race([asked.then(() => true), tab.waitForEvent('load').then(() => false)]);
  await tab.evaluate('setTimeout(() => location.reload())');
  return answer;
}
