import { provideHttpClient, withFetch, withInterceptors } from '@angular/common/http';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideThrottle } from 'rxjs-sluice/angular';
import { addConditions } from './conditions.js';
import { Shell } from './shell.js';

bootstrapApplication(Shell, {
  // The bulk view sets the limits.
  providers: [
    provideHttpClient(withFetch(), withInterceptors([addConditions])),
    provideThrottle({}, { retry: 10, match: '/api/limited' }),
  ],
}).catch((error: unknown) => console.error(error));
