import * as http from '../../../src/http/index.js';
import * as main from '../../../src/index.js';
import { loadRelease } from '../history.js';

export const today = { ...main, ...http };

export const releases = { '07b2719': await loadRelease('07b2719'), dc0ff65: await loadRelease('dc0ff65') };
