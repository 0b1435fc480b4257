// Views a feed in Node, once for each time it is asked.
import { WebSocket } from 'ws';
import { view } from './feed-viewer.js';
import { serve } from './processes.js';

serve(([url, contender, load]) => view(WebSocket, url, contender, load));
