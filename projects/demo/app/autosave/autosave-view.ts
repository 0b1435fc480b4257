import { Component } from '@angular/core';
import { ConditionControls, CONDITIONS } from '../conditions.js';
import { Source } from '../source/source.js';
import draft from './draft.ts?raw';
import editorHtml from './editor.html?raw';
import { Editor } from './editor.js';
import editor from './editor.ts?raw';
import notes from './notes.ts?raw';

@Component({
  selector: 'app-autosave',
  imports: [ConditionControls, Editor, Source],
  template: `
    <h1>Autosave that keeps the last edit</h1>
    <p class="lede">
      Each note has one save at a time, and only its newest text waits behind it. Make saves fail, reload while one is
      under way, or edit in <a href="#autosave" target="_blank">a second tab</a>: the editor tells you before any words
      are lost.
    </p>
    <div class="card controls"><app-conditions [of]="conditions">Make saves fail</app-conditions></div>
    <app-editor />
    <app-source [files]="files" guide="taskQueue" />
  `,
})
export class AutosaveView {
  readonly files = { 'notes.ts': notes, 'draft.ts': draft, 'editor.ts': editor, 'editor.html': editorHtml };
  readonly conditions = CONDITIONS.notes;
}
