import { provideHttpClient, withInterceptors } from '@angular/common/http';
import { bootstrapApplication } from '@angular/platform-browser';
import { throttleRows } from './bulk/limits.js';
import { addConditions } from './conditions.js';
import { Shell } from './shell.js';

bootstrapApplication(Shell, {
  providers: [provideHttpClient(withInterceptors([addConditions, throttleRows]))],
}).catch((error: unknown) => console.error(error));
