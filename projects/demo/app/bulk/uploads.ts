import { Component, computed, signal } from '@angular/core';
import { takeUntilDestroyed } from '@angular/core/rxjs-interop';
import { EMPTY, filter, Subject, tap, type Observable } from 'rxjs';
import { ajax } from 'rxjs/ajax';
import { concurrentMap } from 'rxjs-sluice';

/** The sizes of the made-up files, in MB. */
const SIZES = [40, 16, 28, 20, 32, 12];

interface Row {
  file: File;
  status: 'waiting' | 'uploading' | 'done' | 'failed' | 'cancelled';
  progress: number;
}

@Component({
  selector: 'app-uploads',
  template: `
    <section class="card" aria-labelledby="uploads">
      <h2 id="uploads">An upload queue</h2>
      <p class="note">
        Three files go at a time. <code>cancelOn</code> aborts one that is on its way, and one that still waits is never
        sent.
      </p>
      <div class="buttons">
        <button [disabled]="isBusy()" (click)="uploadSamples()">Upload six files</button>
        <button [disabled]="!isBusy()" (click)="cancelled.next('all')">Cancel all</button>
      </div>
      <ul class="uploads">
        @for (row of rows(); track row.file) {
          <li>
            <span>{{ row.file.name }}</span>
            <progress [attr.aria-label]="row.file.name" [class]="row.status" [value]="row.progress"></progress>
            <span class="note" [class.bad]="row.status === 'failed'">{{ row.status }}</span>
            <button
              [attr.aria-label]="'Cancel ' + row.file.name"
              [disabled]="!isUnderWay(row)"
              (click)="cancelled.next(row.file)"
            >
              Cancel
            </button>
          </li>
        }
      </ul>
    </section>
  `,
})
export class Uploads {
  readonly rows = signal<Row[]>([]);
  readonly isUnderWay = ({ status }: Row): boolean => status === 'waiting' || status === 'uploading';
  readonly isBusy = computed(() => this.rows().some(this.isUnderWay));
  readonly cancelled = new Subject<File | 'all'>();
  readonly #added = new Subject<File>();

  constructor() {
    this.#added
      .pipe(
        concurrentMap(file => this.#upload(file), {
          concurrency: 3,
          ordered: false,
          cancelOn: file => this.cancelled.pipe(filter(which => which === file || which === 'all')),
          onDrop: file => this.#show(file, { status: 'cancelled' }),
          recover: (_error, file) => {
            this.#show(file, { status: 'failed' });
            return EMPTY;
          },
        }),
        takeUntilDestroyed(),
      )
      .subscribe();
  }

  uploadSamples(): void {
    const megabyte = new Blob([new Uint8Array(1_000_000)]);
    const files = SIZES.map((size, index) => new File(new Array<Blob>(size).fill(megabyte), `clip-${index + 1}.bin`));
    this.rows.set(files.map(file => ({ file, status: 'waiting', progress: 0 })));
    for (const file of files) this.#added.next(file);
  }

  /** With `ajax`, since this app's `HttpClient` uses `fetch`, which reports no upload progress. */
  #upload(file: File): Observable<unknown> {
    this.#show(file, { status: 'uploading' });
    return ajax({ url: '/api/upload', method: 'POST', body: file, includeUploadProgress: true }).pipe(
      filter(({ type }) => type === 'upload_progress'),
      tap({
        next: ({ loaded, total }) => this.#show(file, { progress: loaded / total }),
        complete: () => this.#show(file, { status: 'done', progress: 1 }),
      }),
    );
  }

  #show(file: File, change: Partial<Row>): void {
    this.rows.update(rows => rows.map(row => (row.file === file ? { ...row, ...change } : row)));
  }
}
