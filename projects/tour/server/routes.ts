import { setTimeout as sleep } from 'node:timers/promises';
import type { City } from '../api.js';
import { BadRequest, wholeNumber } from './bad-request.js';
import { cities, search } from './cities.js';
import { latencyOf, required } from './query.js';
import { admit, useOf } from './quotas.js';

/** Gives the body, and may add to the response's `headers`. */
type Route = (query: URLSearchParams, headers: Record<string, string>) => unknown;

const cityOf = (id: string | null): City => cities[wholeNumber('id', id, cities.length - 1)];

export const routes = new Map<string, Route>(
  Object.entries({
    '/api/city': query => sleep(latencyOf(query), cityOf(query.get('id'))),

    '/api/cities': query => sleep(latencyOf(query), required(query, 'ids').split(',').map(cityOf)),

    /** Shorter queries take longer, as they do on a real index, so answers come back out of order. */
    '/api/search': async query => {
      const text = required(query, 'q');
      await sleep(latencyOf(query) / Math.max(1, text.length));
      if (query.has('fail')) throw new BadRequest('The search index is down', 500);
      return search(text);
    },

    '/api/limited': (query, headers) => {
      const [caller, city] = [required(query, 'caller'), cityOf(query.get('id'))];
      const rateHeaders = admit(caller);
      if (query.has('announce')) Object.assign(headers, rateHeaders);
      return sleep(latencyOf(query), city);
    },

    '/api/quota': query => useOf(required(query, 'caller')),
  } satisfies Record<string, Route>),
);
