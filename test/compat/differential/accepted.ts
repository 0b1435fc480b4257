// The kinds of difference from each release that are intended. A kind is recognised in one of three ways:
//   restate   rewrites the program for the release, to ask it for what is now the default
//   tidy      rewrites the events of both builds
//   explains  accepts the first difference. The runs have then parted ways, so the rest of them is not compared.

const eventsOf = (events, step, what) => events.filter(event => event.step === step && event.what === what);
const detailOf = event => JSON.parse(event.detail);
const indexesOf = (program, test) => [...program.steps.keys()].filter(index => test(program.steps[index]));

/** The names of the stats that differ, if both events are readings at one time. */
function differingStats({ was, is }) {
  if (was?.what !== 'stats' || is?.what !== 'stats' || was.time !== is.time) return [];
  const [old, current] = [detailOf(was), detailOf(is)];
  return Object.keys({ ...old, ...current }).filter(name => old[name] !== current[name]);
}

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
  explains({ program, time, is, after }) {
    const step = program.steps[is?.step];
    if (step?.mode !== 'trailing' || !step.retry || is.time !== time || is.detail !== '"superseded"') return false;
    return eventsOf(after, is.step, 'start').some(({ id }) => id === is.id);
  },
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
  reason: 'The next one was sent on to the limiter in between, which then counted a drop for a value already overdue.',
  explains(facts) {
    const { program, time, was, is, after } = facts;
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

export const ACCEPTED = {
  '1aaf899': [
    failedAttemptIsAborted,
    staleSaveIsNotRetried,
    urgentValuesLeaveRoom,
    valuesExpireTogether,
    waitingBatchGathers,
  ],
  '07b2719': [],
};
