// Processes share limits through a proxy that loses, delays and repeats, and exit at any point. Redis may lose any of
// their keys. An observer logs them.
import { setTimeout as sleep } from 'node:timers/promises';
import { busiestWindow, until, upTo } from '../helpers/record.js';
import { deepestDraw, hour } from './fleet.js';

const LEASE = 360;

/** So few tasks would keep to the limits by chance. */
const FLOOR = 10;

export const MODELS = {
  'slots alone': { keys: ['a', 'b', undefined], heaviest: 1, limits: { concurrency: 2, perKey: { concurrency: 1 } } },
  'slots and windows, overall and by key': {
    keys: ['a', 'b', undefined],
    heaviest: 3,
    limits: {
      concurrency: 6,
      rate: [
        { limit: 16, interval: 100 },
        { limit: 12, interval: 120, weighted: false, countFrom: 'finish' },
      ],
      perKey: { concurrency: 2, rate: { limit: 6, interval: 80 } },
    },
  },
  'an even spacing': {
    keys: ['a'],
    heaviest: 1,
    limits: { concurrency: 6, rate: { limit: 1, interval: 15, burst: 1 } },
  },
  'an even spacing by key': {
    keys: ['a', 'b'],
    heaviest: 1,
    limits: { rate: { limit: 12, interval: 100 }, perKey: { rate: { limit: 1, interval: 25, burst: 1 } } },
  },
  'quotas that do not refill': { keys: ['a'], heaviest: 9, limits: { rate: [hour(100, { burst: 100 }), hour(150)] } },
};

/** A quota is left out: it is spent before the losses end, and no later task is there to judge. */
export const LOSSY_MODELS = Object.fromEntries(
  Object.entries(MODELS)
    .filter(([name]) => !name.startsWith('quotas'))
    .map(([name, model]) => [`${name}, a lease after keys are lost`, { ...model, losesKeys: true }]),
);

/** A task hears of a lost lease a tenth of it early, so the limits hold only for timers that are less late than that. */
export const LATENESS = LEASE / 12;

/** To be run with timers that are `LATENESS` late. The callers' own are on time, and some tasks need renewals. */
export const LATE_MODELS = {
  'late timers and long tasks': {
    keys: ['a', 'b'],
    heaviest: 1,
    hasLongTasks: true,
    limits: { perKey: { concurrency: 2 } },
  },
  'late timers and long tasks, under slots and windows': {
    ...MODELS['slots and windows, overall and by key'],
    hasLongTasks: true,
  },
  'late timers and long tasks, under an even spacing': { ...MODELS['an even spacing'], hasLongTasks: true },
};

function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return count => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * count);
}

/** Deletes one of a name's keys after another, at any moment. Returns the time by which the limits must hold again. */
async function loseKeys(admin, name, random, duration) {
  for (const endsAt = Date.now() + duration; Date.now() < endsAt;) {
    await sleep(random(40));
    const keys = (await admin.keys(`sluice:v1:{${name}}:*`)).sort();
    if (keys.length > 0) await admin.del(keys[random(keys.length)]);
  }
  return Date.now() + LEASE;
}

/** Fails if a slot or a part of the rate never comes back. Asking keeps the keys alive, so their expiry is no cure. */
async function untilAllIsFree(limiter, { keys, limits }) {
  const isFree = async key => {
    const { slots, rate } = await limiter.remaining(key);
    const all = Math.min(limits.concurrency ?? Infinity, (key && limits.perKey?.concurrency) ?? Infinity);
    return slots === all && rate.every(({ moreIn, interval }) => moreIn === 0 || interval > LEASE);
  };
  await until(async () => (await Promise.all(keys.map(isFree))).every(Boolean), 10_000);
}

/**
 * Returns the observer's log: each task with its key, its final weight, and the tasks that ran as it started. If keys
 * are lost, the log begins a lease after the last loss.
 */
async function runRound({ redis, join, proxy }, model, seed, duration) {
  const { keys, heaviest, limits, losesKeys, hasLongTasks } = model;
  const random = randomFrom(seed);
  const [log, running] = [[], new Set()];
  const network = await proxy();
  const endsAt = Date.now() + duration;
  const name = crypto.randomUUID();
  const mishaps = [
    () => ({ lose: 'command' }),
    () => ({ lose: 'reply' }),
    () => ({ lose: 'command', repeatAfter: random(LEASE) }),
    () => ({ delay: random(LEASE / 2) }),
    () => ({ delayReply: random(LEASE / 2) }),
  ];
  const repeat = () => (random(3) ? undefined : { repeatAfter: random(random(3) ? 10 : 3 * LEASE) });
  // Mishaps are rare enough that the limits still bind.
  network.fate = () => (mishaps[random(100)] ?? repeat)();

  async function live(kind) {
    const limiter = await join(limits, { kind, name, port: network.port, lease: LEASE });
    const own = new Set();
    let hasExited = false;
    const leave = visit => running.delete(visit) && (visit.end = Date.now());
    const exit = () => {
      hasExited = true;
      limiter.exit();
      limiter.clear();
      own.forEach(leave);
    };
    const work = (key, estimate) => async task => {
      if (hasExited) return;
      const visit = { key, weight: estimate, start: Date.now(), end: Infinity, beside: [...running] };
      for (const set of [running, own]) set.add(visit);
      log.push(visit);
      task.signal.addEventListener('abort', () => leave(visit));
      if (random(100) === 0) return exit();
      if (hasLongTasks && random(6) === 0) await sleep(2 * LEASE);
      else if (random(2)) await sleep(random(15));
      leave(visit);
      const correct = () => hasExited || task.setWeight((visit.weight = 1 + random(estimate)));
      if (random(2)) correct();
      else void sleep(random(30)).then(correct);
    };
    const unlessExpected = error => {
      if (!hasExited && error.problem !== 'lease-lost') throw error;
    };
    // Callers pause now and then, so that queues come and go.
    const caller = async () => {
      while (!hasExited) {
        if (random(2)) await sleep(random(150));
        if (hasExited) return;
        const [key, weight] = [keys[random(keys.length)], 1 + random(heaviest)];
        await limiter.run(work(key, weight), { key, weight }).catch(unlessExpected);
      }
    };
    // Its grants fall between the time at which a renewal is due and the time at which its timer fires.
    const chatter = async () => {
      while (hasLongTasks && !hasExited) await limiter.run(() => sleep(random(5))).catch(unlessExpected);
    };
    const timer = setTimeout(exit, Math.min(100 + random(2 * duration), endsAt - Date.now()));
    await Promise.all([...upTo(4).map(caller), chatter()]);
    clearTimeout(timer);
  }

  const [healedAt] = await Promise.all([
    losesKeys ? loseKeys(redis.admin, name, randomFrom(-seed), duration / 3) : 0,
    ...upTo(4).map(async index => {
      while (Date.now() < endsAt) await live(index % 2 ? 'ioredis' : 'node-redis');
    }),
  ]);
  if (losesKeys) await untilAllIsFree(await join(limits, { name }), model);
  return log.filter(({ start }) => start >= healedAt);
}

function breachesOf(visits, { concurrency = Infinity, rate = [] }) {
  const most = values => Math.max(0, ...values);
  const usedUnder = rule => {
    const starts = visits.flatMap(({ start, weight }) => Array(rule.weighted === false ? 1 : weight).fill(start));
    if (rule.burst) return deepestDraw(starts, rule);
    if (rule.countFrom !== 'finish') return busiestWindow(starts, rule.interval);
    return most(starts.map(at => visits.filter(({ start, end }) => start <= at && at < end + rule.interval).length));
  };
  const peak = most(visits.map(({ beside }) => 1 + beside.filter(other => visits.includes(other)).length));
  return [
    { limit: concurrency, used: peak },
    ...[rate].flat().map(rule => ({ ...rule, limit: rule.burst ?? rule.limit, used: usedUnder(rule) })),
  ].filter(({ limit, used }) => used > limit);
}

function breaches(log, { keys, limits }) {
  const ofKey = key => log.filter(visit => visit.key === key);
  const byKey = keys.filter(Boolean).flatMap(key => breachesOf(ofKey(key), limits.perKey ?? {}));
  return [...breachesOf(log, limits), ...byKey];
}

/**
 * Plays rounds until more than `FLOOR` tasks have run, which takes several on a slow machine. Each round has a name of
 * its own, because a quota can be spent on permits whose tasks never ran.
 */
export async function runModel(fleet, model, seed, duration) {
  const result = { tasks: 0, breaches: [] };
  for (let round = 0; result.tasks <= FLOOR; round++) {
    const log = await runRound(fleet, model, seed + 1000 * round, duration);
    result.tasks += log.length;
    result.breaches.push(...breaches(log, model));
  }
  return result;
}
