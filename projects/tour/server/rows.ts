import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { BadRequest, wholeNumber } from './bad-request.js';
import { latencyOf, required } from './query.js';
import { admit } from './quotas.js';

const PATH = '/api/rows/';

export const isForRow = (path: string): boolean => path.startsWith(PATH);

/** Takes a PUT of a row within the caller's quota, and keeps nothing. With `fail`, every seventh row is refused. */
export async function serveRow(
  { method }: IncomingMessage,
  path: string,
  query: URLSearchParams,
  headers: Record<string, string>,
): Promise<{ id: number }> {
  if (method !== 'PUT') throw new BadRequest('Only PUT is served', 405, { Allow: 'PUT' });
  const id = wholeNumber('The row', path.slice(PATH.length), 1000);
  const rateHeaders = admit(required(query, 'caller'));
  if (query.has('announce')) Object.assign(headers, rateHeaders);
  await sleep(latencyOf(query));
  if (query.has('fail') && id % 7 === 0) throw new BadRequest('The row is locked', 500, headers);
  return { id };
}
