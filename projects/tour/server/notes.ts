import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { MAX_NOTE_LENGTH, type Note } from '../../demo/app/autosave/note.js';
import { BadRequest, wholeNumber } from './bad-request.js';
import { latencyOf } from './query.js';

const PATH = '/api/notes';
/** JSON spends at most six bytes on a character. */
const MAX_BYTES = 6 * MAX_NOTE_LENGTH + 100;
/** What was called saved must outlive the server. */
const FILE = process.env.NOTES_FILE ?? fileURLToPath(new URL('../../../build/demo-notes.json', import.meta.url));

const read = (): Note[] =>
  existsSync(FILE)
    ? (JSON.parse(readFileSync(FILE, 'utf8')) as Note[])
    : ['plans', 'shopping'].map(id => ({ id, text: '', version: 0 }));

function write(note: Note): Note {
  writeFileSync(`${FILE}.new`, JSON.stringify(read().map(old => (old.id === note.id ? note : old))));
  renameSync(`${FILE}.new`, FILE);
  return note;
}

export const isForNotes = (path: string): boolean => path === PATH || path.startsWith(`${PATH}/`);

/** GET reads all notes. PUT replaces one after `latency`, or with `fail` refuses to. A 409 carries the newer note. */
export async function serveNotes(
  request: IncomingMessage,
  path: string,
  query: URLSearchParams,
): Promise<[status: number, body: Note | Note[]]> {
  const allowed = path === PATH ? 'GET' : 'PUT';
  if (request.method !== allowed) throw new BadRequest(`Only ${allowed} is served`, 405, { Allow: allowed });
  if (allowed === 'GET') return [200, read()];

  const { text, version } = await editIn(request);
  await sleep(latencyOf(query));
  if (query.has('fail')) throw new BadRequest('The database is down', 500);
  const stored = read().find(({ id }) => path === `${PATH}/${id}`);
  if (!stored) throw new BadRequest('There is no such note', 404);
  // The same text is no conflict: it may be a save that is repeated because its answer was lost.
  if (version < stored.version) return [text === stored.text ? 200 : 409, stored];
  return [200, write({ id: stored.id, text, version: version + 1 })];
}

async function editIn(request: IncomingMessage): Promise<Omit<Note, 'id'>> {
  wholeNumber('Content-Length', request.headers['content-length'], MAX_BYTES);
  let text: unknown, version: unknown;
  try {
    ({ text, version } = JSON.parse(await readText(request)) as Record<string, unknown>);
  } catch {
    throw new BadRequest('The body must be a JSON object');
  }
  if (typeof text !== 'string' || text.length > MAX_NOTE_LENGTH)
    throw new BadRequest(`text must be a string of at most ${MAX_NOTE_LENGTH} characters`);
  return { text, version: wholeNumber('version', version, 1e9) };
}
