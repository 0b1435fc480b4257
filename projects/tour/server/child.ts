// The server has a process of its own, so that a busy client cannot delay it.
import { startServer } from './server.js';

process.on('disconnect', () => process.exit());
process.send?.(await startServer());
