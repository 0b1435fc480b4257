/** A deadline in milliseconds. The variable `name` can set it, in seconds. */
function deadline(name, usual, env) {
  const seconds = Number(env[name] || usual);
  // Node fires a longer timer at once.
  if (seconds > 0 && seconds * 1000 < 2 ** 31) return seconds * 1000;
  throw new Error(`${name} must be a number of seconds above 0 and under 24 days, got ${env[name]}`);
}

export const suiteDeadline = (suite, env) => deadline('SUITE_DEADLINE', suite === 'node' ? 900 : 300, env);

export const browserDeadline = () => deadline('BROWSER_DEADLINE', 120, process.env);
