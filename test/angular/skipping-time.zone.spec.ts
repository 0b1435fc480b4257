import { configure } from './test-bed.js';
import { HttpClient } from '@angular/common/http';
import { HttpTestingController } from '@angular/common/http/testing';
import { NgZone } from '@angular/core';
import { discardPeriodicTasks, fakeAsync, flush, flushMicrotasks, TestBed, tick } from '@angular/core/testing';
import { NEVER } from 'rxjs';
import { throttleInterceptor } from '../../src/angular/index.js';
import { Limiter } from '../../src/index.js';
import { connectSocket } from '../../src/websocket/index.js';
import { record } from '../helpers/record.js';
import { notesOf, WAITS } from '../helpers/waits.js';

/** Like every `fakeAsync` test before zone.js 0.15, this fails if a timer is left. */
const strictly = test => fakeAsync(test, { flush: false });

describe('in fakeAsync,', () => {
  for (const [how, advance] of Object.entries({ flush: () => flush(), tick: () => tick(300) })) {
    for (const [what, program] of Object.entries(WAITS)) {
      it(
        `${how} drives ${what}`,
        strictly(() => {
          const notes = notesOf(program);
          advance();
          expect(notes).toEqual(program.notes);
        }),
      );
    }
  }

  it(
    'flush runs into neither a timeout nor a maxWait, and tick does',
    strictly(() => {
      const limiter = new Limiter({ concurrency: 1, timeout: 200, maxWait: 100 });
      const logs = [record(limiter.schedule(() => NEVER)), record(limiter.schedule(() => NEVER))];
      expect(flush()).toBe(0);
      tick(200);
      expect(logs.map(log => log.error.name)).toEqual(['TaskTimeoutError', 'WaitTimeoutError']);
    }),
  );

  it(
    "flush drives a request's retry, and leaves the request open until the test answers it",
    strictly(() => {
      configure([throttleInterceptor(new Limiter({ timeout: 5000 }))]);
      const server = TestBed.inject(HttpTestingController);
      const log = record(TestBed.inject(HttpClient).get('/a', { timeout: 60_000 }));
      server.expectOne('/a').flush('', { status: 429, statusText: '-', headers: { 'Retry-After': '2' } });
      flush();
      server.expectOne('/a').flush('done');
      flush();
      expect(log.values).toEqual(['done']);
    }),
  );

  it(
    'flush drives a reconnect, and ends although the heartbeat never does',
    strictly(() => {
      const sockets = [];
      class MockSocket extends EventTarget {
        readyState = 0;
        constructor() {
          super();
          sockets.push(this);
        }
        send() {}
        close() {}
        become(readyState, event) {
          this.readyState = readyState;
          this.dispatchEvent(event);
        }
      }
      const heartbeat = { interval: 1000, message: 'ping' };
      const connection = connectSocket('ws://127.0.0.1', { WebSocket: MockSocket, heartbeat });
      record(connection.messages$);
      flush();
      sockets[0].become(1, new Event('open'));
      expect([flush(), sockets.length]).toEqual([0, 1]);
      sockets[0].become(3, new CloseEvent('close', { code: 1006 }));
      flush();
      expect(sockets.length).toBe(2);
      void connection.close();
    }),
  );

  it(
    "tick drives the countdown of stats$, which holds up neither the app nor the test's end",
    strictly(() => {
      const [limiter, zone] = [new Limiter({ rate: { limit: 1, interval: 100 } }), new NgZone({})];
      const log = zone.run(() => record(limiter.stats$));
      zone.run(() => record(limiter.schedule(() => [])));
      expect([log.values.at(-1).nextStartIn, zone.hasPendingMacrotasks]).toEqual([100, false]);
      tick(100);
      expect(log.values.at(-1).nextStartIn).toBe(0);
      record(limiter.schedule(() => []));
    }),
  );

  it(
    'a test may end on discardPeriodicTasks while work still waits',
    strictly(() => {
      expect(notesOf(WAITS['a rate'])).toEqual(['0 at 0']);
      discardPeriodicTasks();
    }),
  );

  it(
    'flushMicrotasks is no turn of the event loop',
    strictly(() => {
      const notes = ["a value in 'live'", 'a batch, and the batch that its answers ask for'].map(what =>
        notesOf(WAITS[what]),
      );
      flushMicrotasks();
      expect(notes).toEqual([[], []]);
      flush();
    }),
  );
});
