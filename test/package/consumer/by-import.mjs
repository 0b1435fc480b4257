import { createRequire } from 'node:module';
import * as rxjs from 'rxjs';
import * as sluice from 'rxjs-sluice';
import * as http from 'rxjs-sluice/http';
import * as redis from 'rxjs-sluice/redis';
import * as websocket from 'rxjs-sluice/websocket';
import exercise from './exercise.cjs';

// Its limiters, valves and errors come from the CommonJS build, which the ES one must recognise.
await exercise({ rxjs, sluice, http, websocket, redis, other: createRequire(import.meta.url)('rxjs-sluice') });
