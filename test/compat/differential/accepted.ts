// The kinds of difference from each release that are intended. A kind is recognised in one of three ways:
//   restate   rewrites the program for the release, to ask it for what is now the default
//   tidy      rewrites the events of both builds
//   explains  accepts the first difference. The runs have then parted ways, so the rest of them is not compared.

const eventsOf = (events, step, what) => events.filter(event => event.step === step && event.what === what);
const detailOf = event => JSON.parse(event.detail);
const statsOf = events => JSON.parse(eventsOf(events, -1, 'stats').at(-1)?.detail ?? '{}');
const indexesOf = (program, test) => [...program.steps.keys()].filter(index => test(program.steps[index]));

/** The names of the stats that differ, if both events are readings at one time. */
function differingStats({ was, is }) {
  if (was?.what !== 'stats' || is?.what !== 'stats' || was.time !== is.time) return [];
  const [old, current] = [detailOf(was), detailOf(is)];
  return Object.keys({ ...old, ...current }).filter(name => old[name] !== current[name]);
}

const isAwaited = step => ['run', 'wrap', 'update'].includes(step?.do);
const isStart = event => ['start', 'read', 'batch'].includes(event?.what);
const isEnding = event => ['output', 'error', 'complete', 'drop', 'abort'].includes(event?.what);
const isSame = (a, b) => a.time === b.time && a.step === b.step && a.what === b.what && a.id === b.id;

/** Whether the same things happened at that time in both builds, in whatever order and whatever the shared state. */
function isReordering({ program, time, before, after }) {
  const textOf = ({ step, what, id, detail }) => [step, what, id, program.steps[step]?.do === 'update' ? '' : detail];
  const listOf = events =>
    String(
      events
        .filter(event => event.time === time)
        .map(textOf)
        .sort(),
    );
  return listOf(before) === listOf(after);
}

/** The events of that time which `event` follows today, and used to precede. */
function overtakersOf(event, { before, after }) {
  const earlier = events =>
    events
      .slice(
        0,
        events.findIndex(other => isSame(other, event)),
      )
      .filter(({ time }) => time === event.time);
  return earlier(after).filter(other => !earlier(before).some(old => isSame(old, other)));
}

const callerHearsFirst = {
  name: 'the caller hears first',
  reason: 'A freed slot is handed on only once its owner has heard how the task ended. It is still the same instant.',
  explains(facts) {
    const { program, time, was } = facts;
    const isPassing = was?.what === 'output' && program.steps[was.step].operator === 'rateLimit';
    if (!(isStart(was) || isPassing) || was.time !== time) return false;
    return isReordering(facts) && overtakersOf(was, facts).some(isEnding);
  },
};

const lateKeyHasItsOwnAnswer = {
  name: 'a key that joins a waiting batch again has a promise of its own',
  reason:
    'It needs one to wait its own maxWait. So it hears in the order of asking, and not with the earlier equal key.',
  explains(facts) {
    const { program, was, is } = facts;
    const step = program.steps[was?.step];
    if (step?.do !== 'load' || !step.limited || !isEnding(was) || is?.what !== was.what) return false;
    return was.id >= step.keys && is.id < was.id && isReordering(facts);
  },
};

const runStartsWithItsPermit = {
  name: 'a run starts as it gets its permit',
  reason: 'It used to start a microtask later, behind calls that were let in after it, and even after a pause().',
  explains(facts) {
    const { program, time, was, is, before } = facts;
    const step = program.steps[is?.step];
    if (!isStart(is) || is.time !== time || !(isAwaited(step) || step.do === 'load')) return false;
    if (isStart(was)) return was.step !== is.step && isReordering(facts);
    if (was?.detail === '"WaitTimeoutError"') return isReordering(facts);
    // It may pass a caller who held a slot only if it waited for the rate alone, with a slot to spare.
    const stats = statsOf(before.filter(event => event.time < time));
    const hasSpareSlot = Math.max(stats.running, 1) < Number(stats.concurrency);
    return (
      hasSpareSlot && (stats.nextStartAt === time || (step.key && program.limiter.perKey?.rate)) && isReordering(facts)
    );
  },
};

const keyKeepsItsTurn = {
  name: 'a key keeps its turn when its first waiting call leaves',
  reason: 'The calls behind that one used to lose the turn that the key had waited for.',
  explains({ program: { steps }, time, was, is, after }) {
    if (!isStart(was) || !isStart(is) || is.time !== time || steps[was.step].key === steps[is.step].key) return false;
    const neverStarted = ({ step, id }) => !eventsOf(after, step, 'start').some(start => start.id === id);
    return indexesOf({ steps }, step => step.key === steps[is.step].key && !step.operator).some(step =>
      eventsOf(after, step, 'error').some(error => error.time <= time && neverStarted(error)),
    );
  },
};

const blockedKeysWaitInTheOperator = {
  name: 'values of a blocked key wait in the operator',
  reason: "They used to take the operator's slots to the limiter, and so held up other keys. Fewer now wait there.",
  explains: facts => {
    const { program, time, was, is, before, after } = facts;
    const [old, current] = [before, after].map(events => statsOf(events.filter(event => event.time <= time)));
    const isOnlyWaiting = Object.keys({ ...old, ...current }).every(
      name => name === 'waiting' || old[name] === current[name],
    );
    const hasKeyedSlots = program.steps.some(step => step.limited && step.keys && step.concurrency);
    return hasKeyedSlots && (was ?? is).what === 'stats' && isOnlyWaiting && old.waiting !== current.waiting;
  },
};

const operatorWinsATie = {
  name: "an operator's maxWait wins over an equal one of the limiter",
  reason: 'The value is dropped and the stream goes on, as on 1aaf899. It used to fail with a WaitTimeoutError.',
  explains: ({ program, time, after }) =>
    indexesOf(
      program,
      step => step.operator && step.limited && step.maxWait && step.maxWait === program.limiter.maxWait,
    ).some(step => eventsOf(after, step, 'drop').some(event => event.time === time && event.detail === '"expired"')),
};

const cancelledTogetherNeverStart = {
  name: 'calls that are cancelled together never start',
  reason: 'Each used to start in the slot of the one before, just ahead of its own unsubscribe, and to spend rate.',
  explains: ({ time, was, before, after }) =>
    was?.what === 'start' &&
    was.time === time &&
    eventsOf(before, was.step, 'unsubscribe').some(event => before.indexOf(event) < before.indexOf(was)) &&
    !after.some(event => isSame(event, was)),
};

const updatesAreNotLost = {
  name: 'whoever awaits a run resumes before the next task starts',
  reason: '07b2719 had it the other way round and lost updates. That order, and the shared state, are held to 1aaf899.',
  tidy: (events, { steps }) =>
    events.map(event => {
      if (!isAwaited(steps[event.step])) return event;
      if (event.what === 'error') return { ...event, thread: `heard ${event.step}` };
      const detail = steps[event.step].do === 'update' && event.what !== 'start' ? undefined : event.detail;
      return { ...event, detail, thread: event.what === 'output' ? `heard ${event.step}` : undefined };
    }),
};

const nextCallJoinsSooner = {
  name: "a caller's next call joins the line before its slot is handed on",
  reason: 'This follows from hearing first. Keys take turns, so it can change which key gets that slot.',
  explains: ({ program, time, was, is, after }) =>
    new Set(program.steps.filter(step => step.count).map(step => step.key ?? step.keys)).size > 1 &&
    [was, is].some(event => isStart(event) && event.time === time) &&
    indexesOf(program, step => step.rounds && step.through !== 'acquire').some(step =>
      eventsOf(after, step, 'output').some(heard => heard.time === time),
    ),
};

const limiterSeesLongStreams = {
  name: 'the limiter sees a long stream whole',
  reason: 'With the concurrency on the limiter, the default maxAhead of 1,024 hid values from clear(), caps and keys.',
  restate: program => ({
    ...program,
    steps: program.steps.map(step =>
      step.operator === 'concurrentMap' && step.limited && !step.concurrency && step.ordered !== false
        ? { maxAhead: 100_000, ...step }
        : step,
    ),
  }),
};

const failedAttemptIsAborted = {
  name: 'a failed attempt is aborted',
  reason: 'Its signal aborts once its retry is decided, so that what it left running stops.',
  tidy: (events, { steps }) =>
    events.filter(
      ({ what, step, detail }) => !(what === 'abort' && steps[step].retry && /"task \d+ failed"/.test(detail)),
    ),
};

const staleSaveIsNotRetried = {
  name: 'a stale save is not retried',
  reason: "In 'trailing' mode, a failed value gives way to a newer one, which would otherwise wait behind its retries.",
  explains: ({ program, time, after }) =>
    indexesOf(program, step => step.mode === 'trailing' && step.retry).some(step => {
      const started = eventsOf(after, step, 'start').map(({ id }) => id);
      return eventsOf(after, step, 'drop').some(
        drop => drop.time === time && drop.detail === '"superseded"' && started.includes(drop.id),
      );
    }),
};

const urgentValuesLeaveRoom = {
  name: 'urgent values leave room under maxAhead',
  reason: 'They could fill it with results that cannot be emitted yet, and the slots then stood idle.',
  explains({ program, time, is, after }) {
    const step = program.steps[is?.step];
    if (!step?.maxAhead || !step.priorities || step.ordered === false) return false;
    const earlier = after.slice(0, after.indexOf(is)).filter(event => event.step === is.step);
    const passed = new Set(earlier.filter(({ what }) => what === 'start' || what === 'drop').map(({ id }) => id));
    const isOldest = Array.from({ length: is.id }).every((_, id) => passed.has(id));
    return is.what === 'start' && is.time === time && isOldest;
  },
};

const valuesExpireTogether = {
  name: 'values that are due together expire together',
  reason: 'In between, a held result used to go out, or the next value went to the limiter and was counted there.',
  explains(facts) {
    const { program, time, was, is, after } = facts;
    if (is?.detail === '"expired"' && was?.what === 'output') return isReordering(facts);
    if (differingStats(facts).join() !== 'dropped') return false;
    const expired = indexesOf(program, step => step.operator && step.limited)
      .flatMap(step => eventsOf(after, step, 'drop'))
      .filter(event => event.time === time && event.detail === '"expired"');
    const fewer = detailOf(was).dropped - detailOf(is).dropped;
    return fewer > 0 && fewer < expired.length;
  },
};

const waitingBatchGathers = {
  name: 'a batch gathers keys until its permit comes',
  reason: 'Behind a busy limiter, small batches queued up and each took a permit.',
  explains: ({ program, time, after }) =>
    indexesOf(program, step => step.do === 'load' && step.limited).some(step => {
      const asks = eventsOf(after, step, 'ask');
      const errors = eventsOf(after, step, 'error');
      const leavings = [...eventsOf(after, step, 'batch'), ...errors];
      const stillWaits = (first, later) =>
        later.time >= first.time + (program.steps[step].window ?? 0) &&
        later.time > first.time &&
        !leavings.some(
          event => event.time >= first.time && after.indexOf(event) < after.indexOf(later) && isFor(first, event),
        );
      const isFor = (ask, event) =>
        event.what === 'batch' ? detailOf(event).includes(ask.id % program.steps[step].keys) : event.id === ask.id;
      const isCutShort = ({ id, time, detail }) =>
        detail === '"WaitTimeoutError"' && time < asks[id].time + program.limiter.maxWait;
      const hasJoined = asks.some(later => later.time <= time && asks.some(first => stillWaits(first, later)));
      return hasJoined && !errors.some(isCutShort);
    }),
};

const refusalsKeepTheirOrder = {
  name: 'calls over maxQueue are refused in the order that they came',
  reason:
    'While a call with a signal held its slot, they were judged together and newest first. 1aaf899 kept the order.',
  explains({ program, was, is, ...facts }) {
    const isOverflow = event => event?.detail === '"QueueOverflowError"';
    const hasSignals = program.steps.some(step => step.abortAfter !== undefined);
    return hasSignals && isOverflow(was) && isOverflow(is) && is.id < was.id && isReordering({ program, ...facts });
  },
};

const lateKeyWaitsItsOwnTime = {
  name: 'a key that joins a waiting batch has its own maxWait',
  reason: 'It used to be rejected with the batch, sooner than on 1aaf899.',
  explains({ program, time, before }) {
    return indexesOf(program, step => step.do === 'load').some(step =>
      eventsOf(before, step, 'error').some(
        error =>
          error.time === time &&
          error.detail === '"WaitTimeoutError"' &&
          time <
            eventsOf(before, step, 'ask')[error.id].time + (program.steps[step].window ?? 0) + program.limiter.maxWait,
      ),
    );
  },
};

const keyWakesOnTime = {
  name: "a key's token is used in the millisecond that it is due",
  reason: 'A rounding error made the key sleep for one more. 1aaf899 was on time.',
  explains: ({ program, was, is }) =>
    !!program.limiter.perKey?.rate?.burst &&
    !!was &&
    !!is &&
    was.time - is.time === 1 &&
    isSame({ ...was, time: is.time }, is),
};

const HAND_OVER = [callerHearsFirst, nextCallJoinsSooner, cancelledTogetherNeverStart];

export const ACCEPTED = {
  '1aaf899': [
    ...HAND_OVER,
    runStartsWithItsPermit,
    keyKeepsItsTurn,
    blockedKeysWaitInTheOperator,
    failedAttemptIsAborted,
    staleSaveIsNotRetried,
    urgentValuesLeaveRoom,
    valuesExpireTogether,
    waitingBatchGathers,
  ],
  '07b2719': [
    ...HAND_OVER,
    updatesAreNotLost,
    limiterSeesLongStreams,
    operatorWinsATie,
    lateKeyHasItsOwnAnswer,
    lateKeyWaitsItsOwnTime,
    refusalsKeepTheirOrder,
    keyWakesOnTime,
  ],
  dc0ff65: [],
};
