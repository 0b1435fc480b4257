// A Jasmine reporter that says where a run is. Karma loads this file as a plain script, so it cannot export.
globalThis.placeReporter = tell => ({
  suiteStarted: ({ fullName }) => tell(`setting up "${fullName}"`),
  specStarted: ({ fullName }) => tell(`in "${fullName}"`),
  specDone: ({ fullName }) => tell(`after "${fullName}"`),
});

if (globalThis.__karma__) {
  globalThis.jasmine.getEnv().addReporter(globalThis.placeReporter(place => globalThis.__karma__.info({ place })));
}
