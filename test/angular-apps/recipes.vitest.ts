import { HttpEventType } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { Autosave, autosaveRoute } from './autosave';
import { Uploads } from './uploads';

beforeEach(() => void TestBed.configureTestingModule({ providers: [provideHttpClientTesting()] }));
afterEach(() => TestBed.inject(HttpTestingController).verify());

it("shows an upload's progress, and its end", async () => {
  const fixture = TestBed.createComponent(Uploads);
  fixture.componentInstance.upload.run(new File(['four'], 'a.txt'));
  const request = TestBed.inject(HttpTestingController).expectOne('/api/files?name=a.txt');

  request.event({ type: HttpEventType.UploadProgress, loaded: 1, total: 4 });
  fixture.detectChanges();
  expect(fixture.nativeElement.querySelector('progress').value).toBe(0.25);

  request.flush({});
  await fixture.whenStable();
  expect(fixture.nativeElement.textContent).toContain('fulfilled');
});

it('saves an edit before the route is left', async () => {
  const editor = TestBed.createComponent(Autosave).componentInstance;
  editor.save.run({ id: 1, text: 'Hello' });

  const mayLeave = autosaveRoute.canDeactivate[0](editor);
  TestBed.inject(HttpTestingController).expectOne('/api/docs/1').flush({});
  expect(await mayLeave).toBe(true);
});

it('shows a cancelled save as not saved', async () => {
  const fixture = TestBed.createComponent(Autosave);
  fixture.componentInstance.save.run({ id: 1, text: 'Hello' });
  fixture.componentInstance.save.cancel(1);
  await fixture.whenStable();
  expect(fixture.nativeElement.textContent).toContain('Not saved.');
});
