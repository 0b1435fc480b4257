import { OVERALL } from '../../support/key-text.js';
import { unavailable } from '../clients/faults.js';
import { DEADLINE, runScript } from '../clients/run-script.js';
import { SCAN } from '../script/index.js';
import { Command, MOST_SCOPES } from './command.js';
import type { Protocol } from './protocol.js';

async function resetScopes(protocol: Protocol, scopes: string[]): Promise<void> {
  const command = new Command();
  for (const scope of command.reserveFor(scopes, scope => scope)) command.resets.push(command.placeOf(scope));
  const reply = await protocol.send(command);
  if (!reply) await resetScopes(protocol, scopes);
}

/** The overall scope goes last, since that is what tells the processes to forget their own history. */
export async function reset(protocol: Protocol): Promise<void> {
  const { driver, prefix } = protocol;
  try {
    let cursor = '0';
    do {
      const [next = '0', ...found] = await runScript<string[]>(driver, SCAN, [prefix], cursor, DEADLINE);
      const scopes = found.filter(scope => scope !== OVERALL);
      while (scopes.length > 0) await resetScopes(protocol, scopes.splice(0, MOST_SCOPES));
      cursor = next;
    } while (cursor !== '0');
    await resetScopes(protocol, [OVERALL]);
  } catch (error) {
    throw unavailable(error);
  }
}
