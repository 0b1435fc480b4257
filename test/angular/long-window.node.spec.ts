import '@angular/compiler';
import { HttpHeaders, HttpRequest, HttpResponse } from '@angular/common/http';
import { of } from 'rxjs';
import { throttleInterceptor } from '../../src/angular/index.js';
import { Limiter } from '../../src/index.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('throttleInterceptor, by default,', () => {
  for (const [behaviour, reset, sentAt] of [
    ['waits for a spent quota that resets within ten minutes', 600, [0, 600_000]],
    ['keeps no screen waiting for a window of 15 minutes', 900, [0, 0]],
  ]) {
    it(behaviour, async () => {
      spyOn(console, 'warn');
      const [time, times] = [new VirtualTime(), []];
      const intercept = throttleInterceptor(new Limiter({ scheduler: time }));
      const headers = new HttpHeaders({ 'ratelimit-remaining': '0', 'ratelimit-reset': `${reset}` });
      const next = () => (times.push(time.elapsed), of(new HttpResponse({ headers })));
      for (let count = 0; count < 2; count++) {
        intercept(new HttpRequest('GET', '/rows'), next).subscribe();
        await time.advance();
      }
      expect(times).toEqual(sentAt);
    });
  }
});
