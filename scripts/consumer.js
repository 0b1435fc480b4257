// A throw-away project outside the checkout, to try the package as its users get it.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export function withConsumer(use) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-consumer-'));
  const run = (command, ...args) =>
    execFileSync(command, args, { cwd: folder, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    writeFileSync(join(folder, 'package.json'), '{ "private": true }');
    cpSync('test/package/consumer', folder, { recursive: true });
    use({
      folder,
      run,
      install: (...packages) => run('npm', 'install', '--prefer-offline', '--loglevel=error', ...packages),
      pack: () => join(folder, run('npm', 'pack', '--silent', process.cwd()).trim().split('\n').at(-1)),
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const SMOKE_TESTS = ['by-import.mjs', 'by-require.cjs'];

/** A smoke test that ends early, with its promises unsettled, would exit with 0 too. */
export function smoke(run, ...command) {
  for (const file of SMOKE_TESTS) {
    const output = run(...command, file);
    if (!output.includes('works')) throw new Error(`${command.join(' ')} ${file} printed: ${output}`);
  }
}
