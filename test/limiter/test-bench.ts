import { Limiter } from '../../src/index.js';
import { watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

/** A limiter in virtual time, with a log of which call started when. */
export function testBench(options = {}, time = new VirtualTime()) {
  const limiter = new Limiter({ scheduler: time, ...options });
  const [names, times] = [[], []];

  /** Runs a task that takes `duration`, and watches its promise. */
  const submit = (name, call?, duration = 0) => {
    const work = () => {
      names.push(name);
      times.push(time.elapsed);
      return duration > 0 ? time.sleep(duration, name) : name;
    };
    return watch(limiter.run(work, call));
  };
  const submitMany = (count, call?, duration?) => Array.from({ length: count }, (_, n) => submit(n, call, duration));
  const startOf = name => times[names.indexOf(name)];
  return { time, limiter, names, times, submit, submitMany, startOf };
}
