// A shop that knows nothing of this library. Only `start` is told whether to use the README's providers.
import '@angular/compiler';
import {
  HttpClient,
  HttpEventType,
  provideHttpClient,
  withFetch,
  withInterceptors,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { Component, inject, signal } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { appConfig } from 'readme-example';
import { lastValueFrom, tap } from 'rxjs';

const token = signal('');
const isClosed = signal(false);

const authorize: HttpInterceptorFn = (request, next) =>
  next(token() ? request.clone({ setHeaders: { Authorization: `Bearer ${token()}` } }) : request);

const noticeMaintenance: HttpInterceptorFn = (request, next) =>
  next(request).pipe(tap({ error: ({ status }) => status === 503 && isClosed.set(true) }));

/** What a screen can use of an answer or a failure. */
const shown = events =>
  lastValueFrom<{ status: number; body: unknown }>(events).then(
    ({ status, body }) => ({ status, body }),
    ({ status, error, headers }) =>
      status >= 400 ? { status, body: error, namesWait: headers.has('Retry-After') } : { broken: true },
  );

class Shop {
  readonly #http = inject(HttpClient);
  readonly title = signal('');
  readonly answers = signal<Record<string, string>>({});
  readonly token = token;
  readonly isClosed = isClosed;

  send(method: string, url: string, body?: unknown) {
    return shown(this.#http.request(method, url, { body, observe: 'response' }));
  }

  async translate(language: string) {
    this.title.set((await lastValueFrom(this.#http.get<{ title: string }>(`/assets/i18n/${language}.json`))).title);
  }

  icon(number: number) {
    return shown(this.#http.get(`/assets/icons/${number}.svg`, { responseType: 'text', observe: 'response' }));
  }

  async logIn(user: string, password: string) {
    const result = await this.send('POST', '/api/login', { user, password });
    if ('body' in result && result.body?.token) token.set(result.body.token);
    return result;
  }

  async upload(bytes: number) {
    const photo = new Blob([new Uint8Array(bytes).map((_, index) => index % 251)], { type: 'image/png' });
    let progress = 0;
    const events = this.#http.post('/api/photos', photo, { observe: 'events', reportProgress: true });
    const result = await shown(
      events.pipe(tap(event => event.type === HttpEventType.UploadProgress && (progress = event.loaded))),
    );
    return { ...result, progress };
  }

  /** Appends what is new in each `partialText`, as a chat window does. */
  ask(topic: string) {
    const options = { responseType: 'text', observe: 'events', reportProgress: true } as const;
    const append = ({ partialText = '' }) =>
      this.answers.update(({ [topic]: text = '', ...others }) => ({
        ...others,
        [topic]: text + partialText.slice(text.length),
      }));
    return shown(this.#http.get(`/api/answers/${topic}`, options).pipe(tap(append)));
  }
}

Component({
  selector: 'app-shop',
  template: `<h1>{{ title() }}</h1>
    @if (isClosed()) {
      <p role="alert">Closed for maintenance</p>
    }`,
})(Shop);

export async function start({ isThrottled, usesFetch }) {
  const client = provideHttpClient(
    withInterceptors([authorize, noticeMaintenance]),
    ...(usesFetch ? [withFetch()] : []),
  );
  const { components } = await bootstrapApplication(Shop, {
    providers: [...(isThrottled ? appConfig.providers : []), client],
  });
  globalThis.shop = components[0].instance;
}
