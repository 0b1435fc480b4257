import { provideHttpClient, withFetch, withInterceptors } from '@angular/common/http';
import { bootstrapApplication } from '@angular/platform-browser';
import { throttleInterceptor } from 'rxjs-sluice/angular';
import { apiLimiter } from './backend.js';
import { Shell } from './shell.js';

bootstrapApplication(Shell, {
  providers: [provideHttpClient(withFetch(), withInterceptors([throttleInterceptor(apiLimiter, { retry: 10 })]))],
}).catch((error: unknown) => console.error(error));
