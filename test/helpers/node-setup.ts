import '../../scripts/children.js';
import { closeConnectionsAfterEach } from './connections.js';

// Specs that use real time wait for events, so this only bounds one that hangs.
jasmine.DEFAULT_TIMEOUT_INTERVAL = 60_000;

closeConnectionsAfterEach();
