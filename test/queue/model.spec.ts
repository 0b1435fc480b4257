import fc from 'fast-check';
import { Observable } from 'rxjs';
import { Limiter, taskQueue } from '../../src/index.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { useWarnings } from '../helpers/warnings.js';

const MODES = ['serial', 'concurrent', 'cancel', 'trailing', 'leading', 'overlap', 'live'];
const STATUSES = ['waiting', 'running', 'retrying', 'fulfilled', 'rejected', 'dropped'];
const hasEnded = state => STATUSES.indexOf(state.status) >= 3;
const wasPassedOver = state => ['superseded', 'busy'].includes(state.reason);

const item = fc.nat(2);
const command = fc.oneof(
  { weight: 6, arbitrary: fc.record({ do: fc.constant('run'), item, version: fc.nat(2) }) },
  { weight: 5, arbitrary: fc.record({ do: fc.constant('wait'), ms: fc.nat(12) }) },
  { weight: 3, arbitrary: fc.record({ do: fc.constantFrom('cancel', 'retry', 'forget'), item }) },
  {
    weight: 4,
    arbitrary: fc.record({
      do: fc.constantFrom('cancelAll', 'retryFailed', 'forgetEnded', 'pause', 'resume', 'flush'),
    }),
  },
);
const scenarios = fc.record({
  commands: fc.array(command, { maxLength: 30, size: 'max' }),
  /** Commands that a subscriber gives, by the number of the change. */
  reactions: fc.array(fc.tuple(fc.nat(30), command), { maxLength: 3 }),
  concurrency: fc.constantFrom(undefined, 1, 2),
  isKeyed: fc.boolean(),
  debounce: fc.constantFrom(0, 5),
  limits: fc.constantFrom(undefined, { concurrency: 1 }, { rate: { limit: 1, interval: 7 } }),
  tasks: fc.array(fc.record({ takes: fc.nat(10), fails: fc.boolean() }), { minLength: 1, maxLength: 5 }),
});

/** Plays the commands, and returns what went wrong. The model works out the readers anew from each run's last state. */
async function faultsOf(mode, { commands, reactions, concurrency, isKeyed, debounce, limits, tasks }) {
  const time = new VirtualTime();
  const faults = new Set();
  const require = (condition, fault) => condition || faults.add(fault);
  const values = [0, 1, 2].map(id => [0, 1, 2].map(() => ({ id })));
  const [runs, working, answers] = [[], new Set(), []];
  /** For each item, the index from which its runs count. Those before were forgotten. */
  const since = [0, 0, 0];
  let [attempts, changes, pausedBefore] = [0, 0, false];

  const work = (value, { setProgress }) =>
    new Observable(subscriber => {
      const { takes, fails } = tasks[attempts++ % tasks.length];
      const task = { value };
      working.add(task);
      setProgress(0.3);
      subscriber.add(() => working.delete(task));
      return time.after(takes, fails ? new Error('failed') : value).subscribe(subscriber);
    });
  const onState = state => {
    require(!runs[state.index] || !hasEnded(runs[state.index]), 'a run changes after its end');
    require(state.status !== 'running' || state.progress > 0 || !pausedBefore, 'an attempt starts in a pause');
    runs[state.index] = state;
  };
  const queue = taskQueue(work, {
    mode,
    id: value => value.id,
    key: isKeyed ? value => value.id : undefined,
    concurrency,
    debounce: MODES.indexOf(mode) > 1 ? debounce : undefined,
    retry: { count: 1, delay: 3 },
    limiter: limits && new Limiter({ ...limits, scheduler: time }),
    scheduler: time,
    onState,
  });

  const runsOf = id => runs.filter(run => run.input.id === id && run.index >= since[id]);
  const compare = () => {
    const ids = [0, 1, 2].filter(id => runsOf(id).length > 0).sort((a, b) => runsOf(a)[0].index - runsOf(b)[0].index);
    const items = queue.items();
    require(items.map(state => state.input.id).join() === ids.join(), 'the list of items is wrong');
    for (const id of ids) {
      const [own, state] = [runsOf(id), queue.state(id)];
      const unfinished = own.filter(run => !hasEnded(run));
      const last = own.findLast(run => !wasPassedOver(run)) ?? own.at(-1);
      require(unfinished.length > 0 ? unfinished.includes(state) : state === last, "an item's state is wrong");
      require(items.includes(state), 'the list has a stale state');
    }
    const counts = queue.counts();
    const sum = items.reduce((total, state) => total + (hasEnded(state) ? 1 : state.progress), 0);
    const isRight = status => counts[status] === items.filter(state => state.status === status).length;
    require(STATUSES.every(isRight) && counts.total === items.length, 'the counts are wrong');
    require(Math.abs(counts.progress - (sum && sum / items.length)) < 1e-9, 'the progress is wrong');
    require(runs.filter(run => run.status === 'running').length === working.size, 'what is shown as running is not');
  };
  const give = ({ do: name, item: id, version, ms }) => {
    if (name === 'wait') return time.flush(ms);
    if (name === 'run') return answers.push(queue.run(values[id][version]));
    if (name === 'flush') return answers.push(queue.flush());
    const forgotten = { forget: [id], forgetEnded: [0, 1, 2].filter(each => hasEnded(queue.state(each) ?? {})) }[name];
    for (const each of forgotten ?? []) since[each] = runs.length;
    if (name === 'resume') pausedBefore = false;
    queue[name](id);
  };

  queue.changes$.subscribe(() => {
    const number = changes++;
    for (const [at, reaction] of reactions) {
      if (at === number && !['wait', 'forget', 'forgetEnded'].includes(reaction.do)) give(reaction);
    }
  });
  for (const each of commands) {
    pausedBefore = queue.isPaused();
    give(each);
    compare();
  }
  reactions.length = 0;
  give({ do: 'resume' });
  time.flush();
  compare();
  require(runs.every(hasEnded), 'a run is stuck');
  const late = Promise.resolve()
    .then()
    .then()
    .then()
    .then(() => 'late');
  require((await Promise.race([Promise.all(answers), late])) !== 'late', 'a run or a flush is never answered');
  require((await queue.flush()) === (queue.counts().rejected === 0), 'flush gives the wrong answer');
  return [...faults];
}

describe('a taskQueue under random commands', () => {
  useWarnings();

  for (const mode of MODES) {
    it(`shows what a model does, in '${mode}' mode`, async () => {
      const property = fc.asyncProperty(scenarios, async scenario => {
        const faults = await faultsOf(mode, structuredClone(scenario));
        if (faults.length > 0) throw new Error(faults.join(', '));
      });
      await expectAsync(fc.assert(property, { seed: 1, numRuns: 400, includeErrorInReport: true })).toBeResolved();
    });
  }
});
