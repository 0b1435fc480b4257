import { provideBrowserGlobalErrorListeners, type ApplicationConfig } from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { provideRouter } from '@angular/router';
import { provideThrottle } from 'rxjs-sluice/angular';
import { Ordered } from './ordered';
import { Cached, Limited } from './rendered';
import { Editor } from './editor';
import { screens } from './screens';
import { Search } from './search';

export const appConfig: ApplicationConfig = {
  providers: [
    provideBrowserGlobalErrorListeners(),
    // With no provideHttpClient(), as `ng new` leaves it.
    provideThrottle({ concurrency: 10 }),
    provideClientHydration(),
    provideRouter([
      { path: 'ordered', component: Ordered },
      { path: 'search', component: Search },
      { path: 'saving', component: Editor },
      { path: 'cached', component: Cached },
      { path: 'limited', component: Limited },
      ...screens,
    ]),
  ],
};
