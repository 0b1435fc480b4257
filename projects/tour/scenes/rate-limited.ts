import { identity, lastValueFrom, mergeMap, range, type MonoTypeOperatorFunction } from 'rxjs';
import { rateLimit } from 'rxjs-sluice';
import { QUOTA, type QuotaUse } from '../api.js';
import { getJson, type Scene, type Way } from '../scene.js';

const CALLS = 70;

const callingWith =
  (caller: string, pace: MonoTypeOperatorFunction<number>): Way[1] =>
  async (server, timeline) => {
    const sent: number[] = [];
    const call = async (id: number): Promise<void> => {
      sent.push(Date.now());
      const response = await fetch(`${server}/api/limited?caller=${caller}&id=${id}`);
      await response.body?.cancel();
      timeline.mark(String(response.status), response.ok ? 'done' : 'dropped');
    };

    await lastValueFrom(range(CALLS).pipe(pace, mergeMap(call)));
    const { served, refused } = await getJson<QuotaUse>(`${server}/api/quota?caller=${caller}`);
    const busiest = Math.max(...sent.map(from => sent.filter(at => at >= from && at < from + QUOTA.interval).length));
    return {
      figures: `at most ${busiest} sent in any second; the server served ${served} and counted ${refused} 429s`,
      holds: busiest <= QUOTA.limit && sent.length === CALLS,
    };
  };

// A tenth under the quota, for the network's jitter. The shared budget's scene shows how to need no margin.
export const rateLimited: Scene = {
  title: `${CALLS} calls to an endpoint that allows 40 a second`,
  promise: 'the limit is never exceeded, and no call is lost',
  plain: ['mergeMap(call)', callingWith('plain', identity)],
  sluice: [
    'rateLimit(36, 1000, { burst: 1 }), mergeMap(call)',
    callingWith('paced', rateLimit(36, 1000, { burst: 1 })),
  ],
};
