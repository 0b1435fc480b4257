import { fork } from 'node:child_process';
import '../../scripts/children.js';

/** Starts a worker, and resolves once it is ready. `ask` resolves with its answer to one message. */
export async function start(file, args, execArgv = []) {
  const child = fork(new URL(file, import.meta.url), args.map(String), { execArgv });
  const answer = () =>
    new Promise((resolve, reject) => {
      const died = code => reject(new Error(`${file} ${args.join(' ')} exited with ${code}`));
      child.once('exit', died).once('message', message => {
        child.off('exit', died);
        resolve(message);
      });
    });
  await answer();
  return { ask: (message = {}) => (child.send(message), answer()), stop: () => child.kill() };
}

/** Asks the workers in turn, in an order that flips each round, then stops them. Returns each one's answers. */
export async function alternate(workers, rounds) {
  const answers = new Map(workers.map(worker => [worker, []]));
  for (let round = 0; round < rounds; round++) {
    for (const worker of round % 2 ? [...workers].reverse() : workers) answers.get(worker).push(await worker.ask());
  }
  for (const worker of workers) await worker.stop();
  return [...answers.values()];
}

/** Starts a worker for a single answer. */
export async function askOnce(file, args, execArgv) {
  const worker = await start(file, args, execArgv);
  try {
    return await worker.ask();
  } finally {
    worker.stop();
  }
}

/** The worker's side of `start`. */
export function serve(answer) {
  process.on('message', async message => process.send(await answer(message)));
  process.on('disconnect', () => process.exit());
  process.send('ready');
}
