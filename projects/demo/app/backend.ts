import { HttpClient, HttpContext } from '@angular/common/http';
import { inject } from '@angular/core';
import type { Observable } from 'rxjs';
import { Limiter } from 'rxjs-sluice';
import { THROTTLE_BYPASS } from 'rxjs-sluice/angular';

/** The budget of the rate-limited endpoint. The bulk view sets its limits. */
export const apiLimiter = new Limiter();

/** For the endpoints that have no quota: a GET that passes the interceptor by. */
export function injectFreeGet(): <T>(path: string, params: Record<string, string | number>) => Observable<T> {
  const http = inject(HttpClient);
  return <T>(path: string, params: Record<string, string | number>) =>
    http.get<T>(path, { params, context: new HttpContext().set(THROTTLE_BYPASS, true) });
}
