import { Component, computed, input, linkedSignal } from '@angular/core';
import { tokensOf, type Token } from './tokens.js';

/** The code behind a view, and the way to its page of the manual. */
@Component({
  selector: 'app-source',
  templateUrl: './source.html',
})
export class Source {
  /** The text of each file, by its name. */
  readonly files = input.required<Record<string, string>>();
  /** A page of the docs site, which names its files for their headings. */
  readonly guide = input.required<string>();

  readonly names = computed(() => Object.keys(this.files()));
  readonly name = linkedSignal(() => this.names()[0]);
  readonly text = computed(() => this.files()[this.name()]);
  readonly tokens = computed<Token[]>(() =>
    this.name().endsWith('.html') ? [{ text: this.text(), kind: 'plain' }] : tokensOf(this.text()),
  );
  readonly guideUrl = computed(() => `docs/documents/${this.guide().replaceAll(' ', '_')}.html`);
  readonly copyLabel = linkedSignal({ source: this.text, computation: () => 'Copy' });

  async copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(this.text());
      this.copyLabel.set('Copied');
    } catch {
      this.copyLabel.set('Select it to copy');
    }
  }
}
