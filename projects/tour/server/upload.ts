import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { BadRequest, wholeNumber } from './bad-request.js';

const MAX_BYTES = 100_000_000;
const BYTES_PER_MS = 6000;

export const isForUpload = (url: string): boolean => url === '/api/upload';

/** Reads a file slowly, so that there is progress to watch, and keeps nothing but its size. */
export async function serveUpload(request: IncomingMessage): Promise<{ size: number }> {
  if (request.method !== 'POST') throw new BadRequest('Only POST is served', 405, { Allow: 'POST' });
  wholeNumber('Content-Length', request.headers['content-length'], MAX_BYTES);
  const start = performance.now();
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    const ahead = start + size / BYTES_PER_MS - performance.now();
    if (ahead > 0) await sleep(ahead);
  }
  return { size };
}
