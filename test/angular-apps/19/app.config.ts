import { provideHttpClient } from '@angular/common/http';
import { provideZoneChangeDetection, type ApplicationConfig } from '@angular/core';
import { provideRouter } from '@angular/router';
import { provideThrottle } from 'rxjs-sluice/angular';
import { Ordered } from './ordered';
import { Editor } from './editor';
import { screens } from './screens';
import { Search } from './search';
import { Zones } from './zones';

export const appConfig: ApplicationConfig = {
  providers: [
    provideZoneChangeDetection({ eventCoalescing: true }),
    provideThrottle({ concurrency: 10 }),
    provideHttpClient(),
    provideRouter([
      { path: 'ordered', component: Ordered },
      { path: 'search', component: Search },
      { path: 'saving', component: Editor },
      { path: 'zones', component: Zones },
      ...screens,
    ]),
  ],
};
