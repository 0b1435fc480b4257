import '../../scripts/children.js';
import { closeConnectionsAfterEach } from './connections.js';

// Specs that use real time wait for events, so this only bounds one that hangs. The slowest take a minute on a busy machine.
jasmine.DEFAULT_TIMEOUT_INTERVAL = 180_000;

closeConnectionsAfterEach();
