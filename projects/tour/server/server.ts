import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { WebSocketServer } from 'ws';
import { BadRequest } from './bad-request.js';
import { serveFrames } from './frames.js';
import { isForNotes, serveNotes } from './notes.js';
import { routes } from './routes.js';
import { isForRow, serveRow } from './rows.js';
import { isForUpload, serveUpload } from './upload.js';

export type Files = ReadonlyMap<string, { type: string; body: Buffer }>;

async function respond(request: IncomingMessage, response: ServerResponse, files: Files): Promise<void> {
  const send = (status: number, body: unknown, headers = {}): void =>
    void response.writeHead(status, { 'Content-Type': 'application/json', ...headers }).end(JSON.stringify(body));
  try {
    const { url = '', method } = request;
    if (!URL.canParse(url, 'http://localhost')) throw new BadRequest('The URL is malformed');
    const { pathname, searchParams } = new URL(url, 'http://localhost');
    const headers = { 'Cache-Control': 'no-store' };
    if (isForNotes(pathname)) return send(...(await serveNotes(request, pathname, searchParams)), headers);
    if (isForRow(pathname)) return send(200, await serveRow(request, pathname, searchParams, headers), headers);
    if (isForUpload(url)) return send(200, await serveUpload(request));
    if (method !== 'GET') throw new BadRequest('Only GET is served', 405, { Allow: 'GET' });
    const [file, route] = [files.get(pathname), routes.get(pathname)];
    if (file) response.writeHead(200, { 'Content-Type': file.type }).end(file.body);
    else if (route) send(200, await route(searchParams, headers), headers);
    else throw new BadRequest('There is nothing at this address', 404);
  } catch (error) {
    if (error instanceof BadRequest) send(error.status, { error: error.message }, error.headers);
    else send(500, { error: String(error) });
  }
}

/** Serves the cities over HTTP and a socket on loopback, and resolves with its address. */
export async function startServer(port = 0, files: Files = new Map()): Promise<string> {
  const server = createServer((request, response) => void respond(request, response, files));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  new WebSocketServer({ server, maxPayload: 1024 }).on('connection', serveFrames);
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
