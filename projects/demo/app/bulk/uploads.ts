import { Component, inject, Injectable } from '@angular/core';
import { tap } from 'rxjs';
import { ajax } from 'rxjs/ajax';
import { mutation } from 'rxjs-sluice/angular';
import { why } from '../why.js';
import { sampleFiles } from './sample-files.js';

@Injectable({ providedIn: 'root' })
export class Files {
  // With `ajax`, since an `HttpClient` that sends with `fetch` reports no upload progress.
  readonly upload = mutation(
    (file: File, task) =>
      ajax({ url: '/api/upload', method: 'POST', body: file, includeUploadProgress: true }).pipe(
        tap(({ type, loaded, total }) => type === 'upload_progress' && task.setProgress(loaded / total)),
      ),
    { mode: 'concurrent', concurrency: 3, id: file => file },
  );

  constructor() {
    addEventListener('beforeunload', event => this.upload.isPending() && event.preventDefault());
  }
}

const LABELS = {
  waiting: 'waiting',
  running: 'uploading',
  retrying: 'retrying',
  fulfilled: 'done',
  rejected: 'failed',
  dropped: 'cancelled',
};

@Component({
  selector: 'app-uploads',
  template: `
    <section class="card" aria-labelledby="uploads">
      <h2 id="uploads">An upload queue</h2>
      <p class="note">
        Three files go at a time. Cancel aborts one that is on its way, and one that waits is never sent.
      </p>
      <div class="buttons">
        <button [attr.aria-disabled]="upload.isPending()" (click)="uploadSamples()">Upload six files</button>
        <button [attr.aria-disabled]="!upload.isPending()" (click)="upload.cancelAll()">Cancel all</button>
      </div>
      <ul class="uploads">
        @for (item of upload.items(); track item.input) {
          @let file = item.input;
          @let canRetry = item.status === 'rejected' || item.status === 'dropped';
          @let action = canRetry ? 'Retry' : 'Cancel';
          <li>
            <span>{{ file.name }}</span>
            <progress [attr.aria-label]="file.name" [class]="item.status" [value]="item.progress"></progress>
            <span class="badge" [class]="item.status">{{ labels[item.status] }}</span>
            <button
              class="small"
              [attr.aria-label]="action + ' ' + file.name"
              [attr.aria-disabled]="item.status === 'fulfilled'"
              (click)="canRetry ? upload.retry(file) : upload.cancel(file)"
            >
              {{ action }}
            </button>
            @if (item.status === 'rejected') {
              <span class="bad">Not uploaded: {{ why(item.reason) }}.</span>
            }
          </li>
        }
      </ul>
    </section>
  `,
})
export class Uploads {
  readonly upload = inject(Files).upload;
  readonly labels = LABELS;
  readonly why = why;

  uploadSamples(): void {
    if (this.upload.isPending()) return;
    this.upload.forgetEnded();
    for (const file of sampleFiles()) void this.upload.run(file);
  }
}
